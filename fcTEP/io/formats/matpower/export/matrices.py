"""MATPOWER's own matrices for a study, set up so that an AC load flow can start from them."""

from typing import Any

import numpy as np

from .....base.arrays import Floats, Ints
from .....base.graph import islands
from .....study import Study
from .....study.ac import Sources, loads_mva, series, shunts_mva, slack_units, voltage_limits_pu
from .....study.network import Circuits
from ...ac_data import NO_LIMIT_MVAR
from ...exporting import bus_numbers, cost_segments, standing_islands, stored_dispatch
from ..columns import ISOLATED, MATRICES, PIECEWISE_LINEAR, POLYNOMIAL, PQ, PV, REFERENCE
from ..extras import PREFIX, escaped
from .dispatch import starting_dispatch

_COUPLER_X_PU = 1e-5  # a load flow cannot take an impedance of zero


def standard_fields(study: Study) -> dict[str, Any]:
    """The case's fields, as `Case` holds them, with the two extra ones that its bus matrix needs."""
    buses, branches, candidates = study.buses, study.branches, study.candidates
    transformer = np.isin(branches.kind, ("transformer", "winding"))
    numbers = np.array(bus_numbers(buses.bus, least=1), dtype=float)
    renumbered = any(bus != f"{number:.0f}" for bus, number in zip(buses.bus, numbers, strict=True))
    on = study.generators.active(0)
    island = standing_islands(study)
    offered = (candidates.kind == "ac") & (candidates.decision != "forbidden")
    # A bus that awaits a candidate is not isolated, or PowerModels would drop it with its load.
    ends = island[candidates.from_bus[offered]], island[candidates.to_bus[offered]]
    reach = islands(len(buses), *ends)[island]
    unsupplied = ~np.isin(reach, reach[study.generators.bus[on]])
    output_mw, sent_mw = stored_dispatch(study) or starting_dispatch(study, island)
    sources, (power, current, impedance) = Sources.of(study, remote=False), loads_mva(buses)
    shunts, limits_pu = shunts_mva(study, charging=False) + impedance, voltage_limits_pu(buses)
    fields = {
        "version": "2",
        "baseMVA": np.array([[study.base_mva]], dtype=float),
        "bus": _matrix(
            "bus",
            BUS_I=numbers,
            BUS_TYPE=np.where(unsupplied, ISOLATED, _bus_types(study, sources, island)),
            PD=buses.load_mw - impedance.real,
            QD=(power + current).imag,
            GS=shunts.real,
            BS=-shunts.imag,
            BUS_AREA=1,
            VM=np.where(buses.stored_voltage_pu > 0, buses.stored_voltage_pu, 1.0),
            VA=np.nan_to_num(buses.stored_angle_deg),
            BASE_KV=np.nan_to_num(buses.kv),
            ZONE=1,
            VMAX=limits_pu[1],
            VMIN=limits_pu[0],
        ),
        "gen": _gen(study, numbers, sources, output_mw),
        "branch": _circuits("branch", branches, numbers, transformer, BR_STATUS=branches.in_service),
        "gencost": _gencost(study),
        "dcline": _dcline(study, numbers, sources, sent_mw),
        "ne_branch": _circuits(
            "ne_branch", candidates, numbers, False, BR_STATUS=offered, CONSTRUCTION_COST=candidates.cost
        ),
        "bus_name": [[escaped(name)] for name in buses.name] if any(buses.name) else [],
        f"{PREFIX}unsupplied": numbers[unsupplied, None],
        f"{PREFIX}buses_bus": [[escaped(bus)] for bus in buses.bus] if renumbered else [],
    }
    return {name: value for name, value in fields.items() if len(value) or name == "branch"}


def _matrix(name: str, **columns: Any) -> Floats:
    """A matrix from some of its columns; the others are zero."""
    return np.column_stack(np.broadcast_arrays(*(columns.get(column, 0.0) for column in MATRICES[name])))


def _bus_types(study: Study, sources: Sources, island: Ints) -> Ints:
    """An island's references are its slack buses, or else the bus of its feeder or largest generator."""
    on, types = study.generators.active(0), np.full(len(study.buses), PQ)
    types[study.generators.bus[on & sources.holds[: len(on)]]] = PV
    types[study.generators.bus[slack_units(study, island)]] = REFERENCE
    return types


def _reactive_limits(sources: Sources) -> tuple[Floats, Floats]:
    """A source that holds no voltage gets both at its output, since MATPOWER decides that by the bus."""
    least = np.where(np.isinf(sources.qmin_mvar), -NO_LIMIT_MVAR, sources.qmin_mvar)
    most = np.where(np.isinf(sources.qmax_mvar), NO_LIMIT_MVAR, sources.qmax_mvar)
    return np.where(sources.holds, least, sources.fixed_mvar), np.where(
        sources.holds, most, sources.fixed_mvar
    )


def _gen(study: Study, numbers: Floats, sources: Sources, output_mw: Floats) -> Floats:
    gen, own = study.generators, slice(len(study.generators))
    least, most = _reactive_limits(sources)
    return _matrix(
        "gen",
        GEN_BUS=numbers[gen.bus],
        PG=output_mw,
        QG=sources.fixed_mvar[own],
        QMAX=most[own],
        QMIN=least[own],
        VG=sources.setpoint_pu[own],
        MBASE=np.nan_to_num(gen.mbase_mva),
        GEN_STATUS=gen.active(0),
        PMAX=gen.pmax_mw,
        PMIN=gen.pmin_mw,
    )


def _circuits(name: str, circuits: Circuits, numbers: Floats, transformer: Any, **more: Any) -> Floats:
    rating = np.where(np.isinf(circuits.rating_mw), 0.0, circuits.rating_mw)
    emergency = np.where(np.isnan(circuits.emergency_rating_mw), rating, circuits.emergency_rating_mw)
    z, tap = series(circuits)
    return _matrix(
        name,
        F_BUS=numbers[circuits.from_bus],
        T_BUS=numbers[circuits.to_bus],
        BR_R=z.real,
        BR_X=np.where(z == 0, _COUPLER_X_PU, z.imag),
        BR_B=np.nan_to_num(circuits.b_pu),
        RATE_A=rating,
        RATE_B=rating,
        RATE_C=np.where(np.isinf(emergency), 0.0, emergency),
        TAP=np.where(transformer | (tap != 1), tap, 0.0),
        SHIFT=circuits.shift_deg,
        ANGMIN=np.maximum(circuits.angle_min_deg, -360),
        ANGMAX=np.minimum(circuits.angle_max_deg, 360),
        **more,
    )


def _dcline(study: Study, numbers: Floats, sources: Sources, sent_mw: Floats) -> Floats:
    links, ends = study.links, slice(len(study.generators), None)
    setpoint, least, most = (
        v[ends].reshape(2, -1) for v in (sources.setpoint_pu, *_reactive_limits(sources))
    )
    return _matrix(
        "dcline",
        F_BUS=numbers[links.from_bus],
        T_BUS=numbers[links.to_bus],
        BR_STATUS=links.in_service,
        PF=sent_mw,
        PT=sent_mw * (1 - links.loss_fraction) - links.loss_mw,
        VF=setpoint[0],
        VT=setpoint[1],
        PMIN=links.pmin_mw,
        PMAX=links.pmax_mw,
        LOSS0=links.loss_mw,
        LOSS1=links.loss_fraction,
        QMINF=least[0],
        QMAXF=most[0],
        QMINT=least[1],
        QMAXT=most[1],
    )


def _gencost(study: Study) -> Floats:
    """Straight lines or, if one generator needs points, equally many for each: pandapower wants that."""
    gen, costs = study.generators, study.costs
    if not len(costs):
        linear = (POLYNOMIAL, 0, 0, 2, gen.cost_per_mwh, gen.no_load_cost_per_h)
        return np.column_stack(np.broadcast_arrays(*linear))
    segments = cost_segments(study)
    count = 2 + max(map(len, segments.values()))
    table = np.zeros((len(gen), 4 + 2 * count))
    for row in range(len(gen)):
        corners = [from_mw for from_mw, _ in segments[row]]
        first, last = min(gen.pmin_mw[row], 0.0), gen.pmax_mw[row]
        outputs = [first if not corners or first < corners[0] else corners[0] - 1, *corners]
        outputs.append(last if last > outputs[-1] else outputs[-1] + 1)
        slopes = [gen.cost_per_mwh[row], *(slope for _, slope in segments[row])]
        while len(outputs) < count:  # the last segment runs on
            outputs.append(outputs[-1] + max(last - first, 1.0))
            slopes.append(slopes[-1])
        steps = [gen.no_load_cost_per_h[row] + slopes[0] * outputs[0], *np.diff(outputs) * slopes]
        points = np.column_stack([outputs, np.cumsum(steps)]).ravel()
        table[row] = [PIECEWISE_LINEAR, 0, 0, count, *points]
    return table
