"""IEC 60909-0: the networks behind the initial symmetrical short-circuit current Ik″ and its peak.

The classical network is the start. The standard adds a voltage factor, rated ratios, and a correction factor
on the impedance of each transformer, generator and power station unit. The minimum case takes no such factor.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.errors import InputError, Problem
from ...base.graph import islands
from ...study import Study
from ...study.typical import TYPICAL_POWER_FACTOR, TYPICAL_REACTANCE
from ..linear.series import admittance, is_jumper
from . import classical
from .equivalent import Equivalent, Sequence
from .iec60909_transformers import Nameplates, network_z, over_nominal, two_winding_z

INVERTERS_HAVE_KAPPA = False
"""A converter's current has no d.c. part, so its peak is √2 times its r.m.s. value."""

_PER_KELVIN = 0.004  # the rise of a conductor's resistance from 20 °C


@dataclass(frozen=True, eq=False)
class _Machines:
    """By row of the generators, in the standard's symbols."""

    c_max: Floats
    voltage: Floats  # U_rG / U_n
    x_d: Floats
    sin_phi: Floats
    raised: Floats  # 1 + p_G

    @classmethod
    def of(cls, study: Study, c_max: Floats) -> "_Machines":
        generators = study.generators
        cos_phi = np.nan_to_num(generators.power_factor, nan=TYPICAL_POWER_FACTOR)
        return cls(
            c_max=c_max[generators.bus],
            voltage=over_nominal(generators.rated_kv, study.buses.kv[generators.bus]),
            x_d=np.where(generators.xdss_pu > 0, generators.xdss_pu, study.faults.default_xdss_pu or 0.0),
            sin_phi=np.sqrt(1 - cos_phi**2),
            raised=1 + generators.voltage_range_percent / 100,
        )

    @property
    def k_gs(self) -> Floats:
        """K_G,S, of which the other factors of a generator are multiples."""
        return self.c_max / (1 + self.x_d * self.sin_phi)


def equivalents(study: Study, year: int, sequence: Sequence = "positive") -> tuple[Equivalent, ...]:
    """The network for faults in the grid, then one for the terminals of each power station unit."""
    _check(study)
    generators, c_max = study.generators, voltage_factors(study)
    plates, candidate_plates = Nameplates.of(study, study.branches), Nameplates.of(study, study.candidates)
    machines = _Machines.of(study, c_max)
    (plain,) = classical.equivalents(study, year, sequence)
    plain = replace(
        plain, branch_ratio=plates.ratio, candidate_ratio=candidate_plates.ratio, zero_shunts=True
    )
    if sequence == "minimum":
        return (_minimum_case(study, plain, machines),)

    # A feeder's impedance is c·U²/S; a machine's is given on its own rated voltage.
    by_power = np.where(np.isnan(classical.stated_reactance(study, sequence)), machines.c_max, 1.0)
    rated_y = plain.source_y * (1 / np.where(generators.kind == "feeder", by_power, machines.voltage**2))
    if sequence == "peak":
        rated_y = _with_fictitious_resistance(study, rated_y)
    k = np.where(generators.kind == "synchronous", machines.k_gs / (machines.voltage * machines.raised), 1.0)
    branch_z = network_z(study, plates, c_max, plain.branch_z)

    units = np.flatnonzero(_in_units(study) & generators.active(year))
    transformer = generators.unit_transformer[units]
    node = _nodes(study)
    k[units] = _unit_factors(study, machines, plates, units, node)
    # Where unlike generators share a transformer, it takes the factor that gives the most current.
    k_transformer = np.full(len(study.branches), np.inf)
    np.minimum.at(k_transformer, transformer, k[units])
    branch_z[transformer] = k_transformer[transformer] * plain.branch_z[transformer]

    terminal = node[generators.bus[units]]
    grid = replace(
        plain,
        answers=~np.isin(node, terminal),
        voltage=c_max,
        branch_z=branch_z,
        candidate_z=two_winding_z(study.candidates, candidate_plates, c_max, plain.candidate_z),
        source_y=rated_y * (1 / k),
    )

    def inside(answers: Bools, own: Ints) -> Equivalent:
        """At its terminals a generator takes K_G,S or K_G,SO, and its transformer no correction."""
        source_y, branch_z = grid.source_y.copy(), grid.branch_z.copy()
        rows = generators.unit_transformer[own]
        raised = np.where(study.branches.on_load_taps[rows], 1.0, machines.raised[own])
        source_y[own] = rated_y[own] * (raised / machines.k_gs[own])
        branch_z[rows] = plain.branch_z[rows]
        voltage = c_max * machines.voltage[own].max()
        return replace(grid, answers=answers, voltage=voltage, branch_z=branch_z, source_y=source_y)

    return grid, *(inside(node == label, units[terminal == label]) for label in np.unique(terminal))


def _minimum_case(study: Study, plain: Equivalent, machines: _Machines) -> Equivalent:
    """c_min, no motors, and the lines as warm as they are when the fault ends."""
    low_voltage = 0.95 if study.faults.lv_tolerance_percent == 6 else 0.9
    c_min, units = np.where(study.buses.kv <= 1, low_voltage, 1.0), study.generators
    rebase = np.where(units.kind == "feeder", c_min[units.bus], machines.voltage**2)

    def warm(z: Complexes, end_c: Floats) -> Complexes:
        return z + z.real * _PER_KELVIN * np.nan_to_num(end_c - 20)

    return replace(
        plain,
        voltage=c_min,
        branch_z=warm(plain.branch_z, study.branches.end_temperature_c),
        candidate_z=warm(plain.candidate_z, study.candidates.end_temperature_c),
        source_y=np.where(units.kind == "motor", 0, plain.source_y * (1 / rebase)),
    )


def _with_fictitious_resistance(study: Study, y: Complexes) -> Complexes:
    """R_Gf stands for the decay of both the d.c. and the a.c. part in the first half cycle."""
    units = study.generators
    kv = np.where(units.rated_kv > 0, units.rated_kv, study.buses.kv[units.bus])
    rated = units.with_default_reactance(study.faults.default_xdss_pu, study.base_mva).mbase_mva
    mva = np.where(rated > 0, rated, np.where(units.pmax_mw > 0, units.pmax_mw, study.base_mva))
    share = np.where(kv <= 1, 0.15, np.where(mva < 100, 0.07, 0.05))
    y, rows = y.copy(), (units.kind == "synchronous") & np.isfinite(y) & (y != 0)
    y[rows] = 1 / ((1 / y[rows]).imag * (share[rows] + 1j))
    return y


def voltage_factors(study: Study) -> Floats:
    """Each bus's c_max (Table 1 of the standard)."""
    low_voltage = 1.05 if study.faults.lv_tolerance_percent == 6 else 1.1
    return np.where(study.buses.kv <= 1, low_voltage, 1.1)


def assumptions(study: Study) -> tuple[str, ...]:
    """What stands in for the nameplate data that a study lacks, with counts."""
    generators, branches = study.generators, study.branches
    machines = generators.in_service & (generators.kind == "synchronous")
    both = [(table, Nameplates.of(study, table)) for table in (branches, study.candidates)]
    unrated = [p.corrected & ~(t.rated_from_kv > 0) & ~(t.rated_to_kv > 0) for t, p in both]
    notes = []

    def note(rows: Bools, what: str, fate: str) -> None:
        if count := np.count_nonzero(rows):
            notes.append(f"IEC 60909: {what} ({count:,}): {fate}.")

    from_flow_limit = np.concatenate([plates.from_flow_limit for _, plates in both])
    note(from_flow_limit, "Transformers with no rated_mva", "rating_mw is taken as their rated power")
    typical = np.concatenate([plates.typical for _, plates in both])
    fate = f"their reactance is taken as {TYPICAL_REACTANCE:.0%} of their own rating"
    note(typical, "Transformers with neither rated_mva nor a plausible rating_mw", fate)
    fate = "they are rated at their buses' voltages, whatever their tap"
    note(np.concatenate(unrated), "Transformers with no rated_from_kv or rated_to_kv", fate)
    fate = f"it is taken as {TYPICAL_POWER_FACTOR}"
    note(machines & np.isnan(generators.power_factor), "Generators with no power_factor", fate)
    fate = "they are rated at their bus's voltage"
    note(machines & ~(generators.rated_kv > 0), "Generators with no rated_kv", fate)
    fate = "they have no resistance, since the fictitious R_Gf is meant for the peak current"
    note(machines & (generators.r_pu == 0), "Generators with no r_pu", fate)
    fate = "they take K_G, not the factor of a power station unit"
    note(machines & ~_in_units(study), "Generators with no unit_transformer in service", fate)
    if "minimum" in study.topics:
        lines = np.concatenate([~t.transformers(study.buses) & (t.r_pu > 0) for t, _ in both])
        cold = np.isnan(np.concatenate([t.end_temperature_c for t, _ in both]))
        note(lines & cold, "Lines with no end_temperature_c", "the minimum case takes their r_pu as it is")
    return tuple(notes)


def _in_units(study: Study) -> Bools:
    """Which generators form a power station unit with a transformer in service."""
    in_service = np.append(study.branches.in_service, False)  # the last is for -1, no transformer
    return (study.generators.kind == "synchronous") & in_service[study.generators.unit_transformer]


def _nodes(study: Study) -> Ints:
    """By bus: a label that the buses joined by closed couplers and jumpers share."""
    branches = study.branches
    coupler = is_jumper(admittance(branches.r_pu + 1j * branches.x_pu)) & (branches.kind != "winding")
    closed = coupler & branches.in_service
    return islands(len(study.buses), branches.from_bus[closed], branches.to_bus[closed])


def _unit_factors(study: Study, machines: _Machines, plates: Nameplates, units: Ints, node: Ints) -> Floats:
    """K_S of the units with an on-load tap changer, and K_SO of those without."""
    branches, kv, rows = study.branches, study.buses.kv, study.generators.unit_transformer[units]
    start, end, terminal = branches.from_bus[rows], branches.to_bus[rows], node[study.generators.bus[units]]
    steps_up = (node[start] == terminal) | ((node[end] != terminal) & (kv[start] < kv[end]))
    # (U_nQ / U_rG) · (U_rTLV / U_rTHV)
    ratio = np.where(steps_up, plates.ratio[rows], 1 / plates.ratio[rows]) / machines.voltage[units]
    x_difference = np.abs(machines.x_d[units] - plates.x_t[rows])
    k_s = ratio**2 * machines.c_max[units] / (1 + x_difference * machines.sin_phi[units])
    tapped = 1 - branches.off_load_tap_percent[rows] / 100
    k_so = ratio / machines.raised[units] * tapped * machines.k_gs[units]
    return np.where(branches.on_load_taps[rows], k_s, k_so)


def _check(study: Study) -> None:
    """Refuse the nameplate data for which the standard's factors are not defined."""
    generators, branches, kv = study.generators, study.branches, study.buses.kv
    two_winding = (branches.kind != "winding") & ((branches.r_pu != 0) | (branches.x_pu != 0))
    problems = []

    def refuse(table: str, column: str, wrong: Bools, complaint: str, cure: str) -> None:
        for name in getattr(study, table).name[wrong]:
            message = f"The {column} of {name!r} {complaint}"
            problems.append(Problem(message, cure, f"{table}.csv", column=column))

    def check_percent(table: str, column: str, rated: str) -> None:
        wrong = np.abs(getattr(getattr(study, table), column)) >= 100
        cure = f"Give the deviation from the rated {rated}, such as 5"
        refuse(table, column, wrong, "is not between -100 and 100", cure)

    refuse("generators", "power_factor", generators.power_factor > 1, "is above 1", "Give the rated cos φ")
    check_percent("generators", "voltage_range_percent", "voltage")
    unfit = ~np.append(two_winding, True)[generators.unit_transformer]
    cure = "Name one, or leave the cell empty"
    refuse("generators", "unit_transformer", unfit, "is not a two-winding transformer", cure)
    check_percent("branches", "off_load_tap_percent", "ratio")
    ends = [(t, f"rated_{e}_kv", f"{e}_bus") for t in ("branches", "candidates") for e in ("from", "to")]
    for table, column, bus in [("generators", "rated_kv", "bus"), *ends]:
        rows = getattr(study, table)
        unplaced = (getattr(rows, column) > 0) & ~(kv[getattr(rows, bus)] > 0)
        refuse(table, column, unplaced, "is given for a bus with no kv", "Give the bus its kv")
    if problems:
        raise InputError(problems)
