"""What a study's AC columns mean, and what holds where they are empty: for the check and the exports."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Complexes, Floats, Ints, Texts
from ..base.graph import first_of_each, islands
from .network import Buses, Circuits
from .study import Study

VMIN_PU, VMAX_PU = 0.9, 1.1
_LOADS = ("load", "impedance_load", "current_load")


def scaled_loads(buses: Buses, factor: Floats) -> Buses:
    columns = [f"{load}_{unit}" for load in _LOADS for unit in ("mw", "mvar")]
    return replace(buses, **{column: getattr(buses, column) * factor for column in columns})


def loads_mva(buses: Buses) -> tuple[Complexes, Complexes, Complexes]:
    """At 1 pu: the parts of constant power, of constant current and of constant impedance."""
    whole, impedance, current = (
        getattr(buses, f"{load}_mw") + 1j * np.nan_to_num(getattr(buses, f"{load}_mvar")) for load in _LOADS
    )
    return whole - impedance - current, current, impedance


def voltage_limits_pu(buses: Buses) -> tuple[Floats, Floats]:
    return np.nan_to_num(buses.vmin_pu, nan=VMIN_PU), np.where(buses.vmax_pu > 0, buses.vmax_pu, VMAX_PU)


def to_taps(circuits: Circuits) -> Floats:
    return np.where(circuits.to_tap > 0, circuits.to_tap, 1.0)


def series(circuits: Circuits) -> tuple[Complexes, Floats]:
    """The impedance and the ratio in MATPOWER's model, which has one ideal winding, at `from_bus`."""
    squared = to_taps(circuits) ** 2
    return np.asarray(circuits.r_pu + 1j * circuits.x_pu, dtype=complex) * squared, circuits.tap / squared


def end_shunts_pu(circuits: Circuits, charging: Bools | bool = True) -> tuple[Complexes, Complexes]:
    """The admittance to earth at each bus, with the charging of the circuits that `charging` marks."""
    half = np.asarray(0.5j * np.nan_to_num(circuits.b_pu) * charging)
    return (
        half / series(circuits)[1] ** 2 + circuits.g_from_pu + 1j * circuits.b_from_pu,
        half + circuits.g_to_pu + 1j * circuits.b_to_pu,
    )


def shunts_mva(study: Study, charging: Bools | bool = True) -> Complexes:
    """By bus, what is drawn at 1 pu by its shunts and by the ends of its branches."""
    branches, drawn = study.branches, study.buses.shunt_mw - 1j * study.buses.shunt_mvar
    for bus, y in zip((branches.from_bus, branches.to_bus), end_shunts_pu(branches, charging), strict=True):
        np.add.at(drawn, bus, y.conj() * branches.in_service * study.base_mva)
    return drawn


@dataclass(frozen=True, eq=False)
class Sources:
    """What supplies reactive power: the generators, then the DC links' from ends, then their to ends."""

    name: Texts
    bus: Ints
    on: Bools
    holds: Bools  # whether it holds a voltage; the others supply `fixed_mvar`
    held_bus: Ints
    setpoint_pu: Floats  # the same for all that hold one bus, or buses that couplers join
    assumed: Bools  # it holds a voltage, and states none
    overruled: Bools  # it states another than the first to hold that bus
    qmin_mvar: Floats
    qmax_mvar: Floats
    fixed_mvar: Floats

    @classmethod
    def of(cls, study: Study, *, remote: bool = True) -> "Sources":
        """Without `remote`, one that regulates another bus holds its own, at the stored voltage if any."""
        units, links, branches, buses = study.generators, study.links, study.branches, study.buses

        def every(column: str) -> Floats:
            return np.concatenate([getattr(units, column), *(getattr(links, f"{e}_{column}") for e in ends)])

        def padded(values: Floats | Bools | Ints, fill: float) -> Floats:
            return np.append(values, np.full(2 * len(links), fill))

        ends = ("from", "to")
        bus, stated = every("bus").astype(np.int64), every("setpoint_pu")
        on = np.concatenate([units.active(0), links.in_service, links.in_service])
        holds = (stated > 0) | (padded(np.isnan(units.stored_mvar) & (units.kind != "motor"), 0) > 0)
        assumed, closed = holds & ~(stated > 0), branches.in_service
        stored = np.where(buses.stored_voltage_pu > 0, buses.stored_voltage_pu, np.nan)

        island = islands(len(buses), branches.from_bus[closed], branches.to_bus[closed])
        far = padded(units.regulated_bus, -1).astype(np.int64)
        afar = (far >= 0) & (far != bus) & (island[far] == island[bus])
        held_bus = np.where(afar & remote, far, bus)
        if not remote:
            stated = np.where(afar & (stored[bus] > 0), stored[bus], stated)

        wanted = np.where(stated > 0, stated, np.nan_to_num(stored[held_bus], nan=1.0))
        coupler = closed & (branches.r_pu == 0) & (branches.x_pu == 0)
        node = islands(len(buses), branches.from_bus[coupler], branches.to_bus[coupler])[held_bus]
        order = np.lexsort((assumed, ~(on & holds)))
        leaders, agreed = order[first_of_each(node[order])], np.ones(len(buses))
        agreed[node[leaders]] = wanted[leaders]
        limits = every("qmin_mvar"), every("qmax_mvar")
        least, most = np.minimum(*limits), np.maximum(*limits)
        given = padded(units.stored_mvar, np.nan)
        return cls(
            name=np.concatenate([units.name, links.name, links.name]),
            bus=bus,
            on=on,
            holds=holds,
            held_bus=held_bus,
            setpoint_pu=np.where(on, agreed[node], wanted),
            assumed=assumed,
            overruled=on & holds & ~assumed & (np.abs(agreed[node] - wanted) > 1e-4),
            qmin_mvar=least,
            qmax_mvar=most,
            fixed_mvar=np.where(np.isnan(given), np.clip(0.0, least, most), given),
        )


def link_injections_mw(study: Study, sent_mw: Floats) -> Floats:
    """What the DC links put into the grid: at their from ends, then at their to ends."""
    links = study.links
    received_mw = sent_mw * (1 - links.loss_fraction) - links.loss_mw
    return np.concatenate([-sent_mw * links.in_service, received_mw * links.in_service])


def stored_flows_mw(study: Study) -> Floats:
    """By DC link; where none is stored, the flow nearest to none that it allows."""
    links = study.links
    idle_mw = np.clip(0.0, links.pmin_mw, links.pmax_mw)
    return np.where(np.isnan(links.stored_mw), idle_mw, links.stored_mw) * links.in_service


def slack_units(study: Study, island: Ints) -> Bools:
    """The generators that balance a stored load flow.

    They are those of the slack buses, where a feeder goes before the rest. An island that has none in service
    takes its feeder or largest generator.
    """
    units, on = study.generators, study.generators.active(0)
    feeder, motor = on & (units.kind == "feeder"), units.kind == "motor"
    slack = on & ~motor & study.buses.slack[units.bus] & (feeder | ~np.isin(units.bus, units.bus[feeder]))
    home, order = island[units.bus], np.lexsort((-units.pmax_mw, ~feeder, motor))
    order = order[(on & ~np.isin(home, home[slack]))[order]]
    slack[order[first_of_each(home[order])]] = True
    return slack
