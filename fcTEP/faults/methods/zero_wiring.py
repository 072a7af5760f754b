"""The zero-sequence network, in which a vector group decides what a circuit joins.

A circuit is one or more *arms*. It gets inner nodes where it needs them: for a magnetising branch, and so
that each of several measures on it has an arm of its own to change.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints, Texts
from ...study import Branches, Candidates, Study
from ...study.offers import IN_A_BRANCH
from ...study.zero_sequence import ZeroSequence
from ..linear.series import Series, admittance
from ..linear.wiring import Wiring
from .equivalent import Equivalent, typical_of

_LEAST_TO_EARTH_PU = 1e-10  # no coupler can join a bus to earth


class _Arm(NamedTuple):
    start: int
    end: int
    ratio: float  # infinite for an arm from `end` to earth
    z: complex
    turns: float = 1.0  # refers a reactance at the circuit's `to_bus` to this arm


@dataclass(frozen=True, eq=False)
class _Circuits:
    """By row of the branches or the candidates."""

    table: Branches | Candidates
    z: Complexes  # referred to `to_bus`, without the neutral
    ratio: Floats
    path: Texts  # series, from, to or open
    magnetising: Complexes  # infinite where none counts
    charging: Floats
    beyond_zigzag: Complexes  # from an earthed star to earth, if the other winding is a zigzag; else infinite
    inner_delta: Bools  # it earths its star point, whether or not its terminal is connected

    @classmethod
    def of(
        cls, study: Study, table: Branches | Candidates, z: Complexes, ratio: Floats, shunts: bool
    ) -> "_Circuits":
        zero, counts = ZeroSequence.of(study, table), np.isfinite(table.xm0_pu) & (table.xm0_pu > 0) & shunts
        magnetising = np.where(counts, table.rm0_pu + 1j * np.where(counts, table.xm0_pu, 0), inf)
        lone = counts & (zero.path == "open") & (zero.earthed_star != "")
        path = np.where(lone, zero.earthed_star, zero.path)
        in_series = np.where(path == "series", magnetising, inf)
        beyond = np.where((zero.path != "open") & (zero.earthed_star != ""), magnetising, inf)
        at_star = study.buses.internal[np.where(path == "to", table.to_bus, table.from_bus)]
        delta = (table.kind == "winding") & np.isin(zero.path, ("from", "to")) & at_star & ~zero.missing
        z = z + np.where(lone, magnetising, 0)
        return cls(table, z, ratio, path, in_series, table.b0_pu * shunts, beyond, delta)

    def neutral_turns(self, rows: Ints | int) -> Floats:
        """Refers a neutral's impedance to `to_bus`. It is at `from_bus`, unless that is not earthed."""
        return np.where(self.path[rows] == "to", 1.0, self.ratio[rows] ** -2.0)

    def main(self, rows: Ints) -> tuple[Ints, Ints, Floats, Complexes, Floats]:
        """The fields of each circuit's one arm, for circuits that have a path and no magnetising branch."""
        table, path, ratio = self.table, self.path[rows], self.ratio[rows]
        z = self.z[rows] + 3 * (table.rn_pu[rows] + 1j * table.xn_pu[rows]) * self.neutral_turns(rows)
        start, end, turns = table.from_bus[rows], table.to_bus[rows], np.where(path == "from", ratio**2, 1.0)
        return (
            np.where(path == "to", end, start),
            np.where(path == "from", start, end),
            np.where(path == "series", ratio, inf),
            z * turns,
            turns,
        )


class _Builder:
    def __init__(self, buses: int) -> None:
        self.nodes = buses
        self.fixed: list[_Arm] = []
        self.switches: list[_Arm] = []  # with nothing bought
        self.elements: list[
            tuple[int, int, complex, bool]
        ] = []  # item, switch, its z then, whether a side arm

    def node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def arms(self, circuits: _Circuits, row: int) -> list[_Arm]:
        """The arm that holds the neutral comes first."""
        table, arms = circuits.table, list[_Arm]()
        if circuits.path[row] != "open":
            arms.append(_Arm(*(column[0] for column in circuits.main(np.array([row])))))
        if np.isfinite(circuits.magnetising[row]):
            middle, beyond = self.node(), circuits.z[row] * (1 - table.z0_from_share[row])
            whole = arms.pop()
            arms += [whole._replace(end=middle, z=whole.z - beyond), _Arm(middle, whole.end, 1.0, beyond)]
            self.fixed.append(_Arm(middle, middle, inf, circuits.magnetising[row]))
        if np.isfinite(z := circuits.beyond_zigzag[row]):
            star_first = circuits.path[row] == "to"
            bus = (table.from_bus if star_first else table.to_bus)[row]
            arms.append(_Arm(bus, bus, inf, z * circuits.ratio[row] ** (2 * star_first)))
        if charging := circuits.charging[row]:
            arms += [_Arm(bus, bus, inf, -2j / charging) for bus in (table.from_bus[row], table.to_bus[row])]
        return arms

    def split(self, arm: _Arm, count: int) -> list[_Arm]:
        """An arm as so many in series."""
        inner = [self.node() for _ in range(count - 1)]
        ends = [arm.start, *inner, arm.end] if arm.ratio != inf else [*inner[:1], *inner, arm.end]
        if count == 1:
            return [arm]
        pairs = zip(ends, ends[1:], [arm.ratio] + [1.0] * count, strict=False)
        return [_Arm(start, end, ratio, arm.z / count, arm.turns) for start, end, ratio in pairs]

    def switch(self, arm: _Arm, bought_z: dict[int, complex], *, side: bool = False) -> None:
        self.elements += [(item, len(self.switches), z, side) for item, z in bought_z.items()]
        self.switches.append(arm)


def zero_wiring_of(study: Study, equivalent: Equivalent) -> Wiring:
    shunts, items, builder = equivalent.zero_shunts, study.investments, _Builder(len(study.buses))
    old = _Circuits.of(study, study.branches, equivalent.branch_z, equivalent.branch_ratio, shunts)
    new = _Circuits.of(study, study.candidates, equivalent.candidate_z, equivalent.candidate_ratio, shunts)
    arms_of: dict[int, list[_Arm]] = {}
    for item in items.of_kind("ac").tolist():
        if (row := items.row[item]) not in arms_of or np.isfinite(new.magnetising[row]):
            arms_of[row] = builder.arms(new, row)
        for arm in arms_of[row]:
            builder.switch(arm._replace(z=inf), {item: arm.z}, side=_capacitive(arm))

    measures_on = defaultdict(list)
    for item in items.of_kind(*IN_A_BRANCH, "neutral-reactor").tolist():
        row = study.measures.branch[items.row[item]]
        if study.branches.in_service[row] and not (old.inner_delta[row] and items.kind[item] == "open"):
            measures_on[row].append(item)
    present = study.branches.in_service | old.inner_delta
    plain = present & np.isinf(old.magnetising) & np.isinf(old.beyond_zigzag)
    plain[list(measures_on)] = False
    for row in np.flatnonzero(present & ~plain).tolist():
        _add_branch(builder, study, old, row, measures_on.get(row, []))

    fixed = _series(*old.main(np.flatnonzero(plain & (old.path != "open")))[:4]) + _series_of(builder.fixed)
    charged = np.flatnonzero(plain & (old.charging != 0))
    for ends in (study.branches.from_bus, study.branches.to_bus):
        fixed += Series.to_earth(ends[charged], 0.5j * old.charging[charged].astype(complex))
    earthing, switches = np.isinf(fixed.ratio), _series_of(builder.switches)
    item, switch, bought_z, side = (np.array([e[k] for e in builder.elements]) for k in range(4))
    switch = switch.astype(np.int64)
    bought_y = _admittance(bought_z.astype(complex), switches.ratio[switch])
    source_y = np.nan_to_num(equivalent.source_y)
    return Wiring(
        buses=builder.nodes,
        fixed=fixed.take(~earthing),
        switches=switches,
        item=item.astype(np.int64),
        switch=switch,
        bought_y=bought_y,
        typical_y=typical_of(np.concatenate([fixed.y[fixed.y.imag < 0], bought_y, source_y])),
        source_bus=np.concatenate([study.generators.bus, fixed.to_bus[earthing]]),
        source_y=np.concatenate([source_y, fixed.y[earthing]]),
        source_current=np.zeros(len(source_y) + np.count_nonzero(earthing)),
        unknown=np.zeros(len(source_y) + np.count_nonzero(earthing), dtype=bool),
        contrary=side.astype(bool),
    )


def _add_branch(builder: _Builder, study: Study, branches: _Circuits, row: int, measures: list[int]) -> None:
    """Measures that exclude each other share their switches, so that each move replaces the others'."""
    kind, arms = study.investments.kind, builder.arms(branches, row)
    x_pu = {item: study.measures.x_pu[study.investments.row[item]] for item in measures}
    rivals = [item for item in measures if kind[item] in IN_A_BRANCH]
    neutrals = [item for item in measures if item not in rivals]
    if branches.path[row] != "open":
        parts = builder.split(arms.pop(0), max(bool(rivals) + len(neutrals), 1))
        for item in neutrals:
            arm = parts.pop(0)
            builder.switch(
                arm, {item: arm.z + 3j * x_pu[item] * arm.turns * float(branches.neutral_turns(row))}
            )
        for arm in parts if rivals else ():
            builder.switch(
                arm, {i: inf if kind[i] == "open" else arm.z + 1j * x_pu[i] * arm.turns for i in rivals}
            )
        builder.fixed += [] if rivals else parts
    for arm in arms:
        if any(kind[item] == "open" for item in rivals):
            builder.switch(
                arm, {i: inf if kind[i] == "open" else arm.z for i in rivals}, side=_capacitive(arm)
            )
        else:
            builder.fixed.append(arm)


def _capacitive(arm: _Arm) -> bool:
    return arm.ratio == inf and arm.z.imag < 0


def _series_of(arms: list[_Arm]) -> Series:
    types = (np.int64, np.int64, float, complex)
    start, end, ratio, z = (np.array([arm[k] for arm in arms], dtype=types[k]) for k in range(4))
    return _series(start, end, ratio, z)


def _series(start: Ints, end: Ints, ratio: Floats, z: Complexes) -> Series:
    return Series(start, end, ratio, _admittance(z, ratio))


def _admittance(z: Complexes, ratio: Floats) -> Complexes:
    z = np.where(np.isinf(ratio) & (np.abs(z) < _LEAST_TO_EARTH_PU), 1j * _LEAST_TO_EARTH_PU, z)
    return np.where(np.isinf(z), 0, admittance(np.where(np.isinf(z), 1, z)))
