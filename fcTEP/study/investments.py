"""The investment vector x: one entry for each circuit that may be built, then one for each measure.

A *state* is a boolean vector over these items: what is in place in one year. A *schedule* is a boolean
matrix of one state a year, with year t in row t - 1.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Texts
from .offers import IN_A_BRANCH, Candidates, Measures

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Investments:
    name: Texts  # the circuits of one candidate share its name
    kind: Texts  # ac, dc, or a measure's
    row: Ints  # position in the candidates (ac, dc) or in the measures (the rest)
    circuit: Ints  # 0 for a candidate's first circuit and for a measure, 1 for a second circuit, …
    cost: Floats
    life_years: Floats
    earliest_year: Floats  # infinite if forbidden
    due_year: Floats  # the year by which it must be in place; infinite unless forced
    implies: Ints  # rows (i, j): i is in place only if j is. Orders identical circuits, and ties groups.
    exclusive: tuple[Ints, ...]  # sets of which at most one is in place

    @classmethod
    def of(cls, candidates: Candidates, measures: Measures, years: int) -> "Investments":
        corridor = np.repeat(np.arange(len(candidates)), candidates.max_circuits)

        def spread(name: str) -> Any:
            return np.concatenate([getattr(candidates, name)[corridor], getattr(measures, name)])

        nth = np.arange(len(corridor)) - np.searchsorted(corridor, corridor)
        circuit = np.concatenate([nth, np.zeros(len(measures), dtype=np.int64)])
        first, decision, group = circuit == 0, spread("decision"), spread("group")

        implies = [(i, i - 1) for i in np.flatnonzero(~first)]
        leader = np.arange(len(circuit))
        for members in _sets(group, first & (group != "")):
            leader[members] = members[0]
            implies += [pair for i in members[1:] for pair in ((i, members[0]), (members[0], i))]

        alternative = spread("alternative")
        on_branch = np.concatenate([np.full(len(corridor), -1), measures.branch])
        exclusive = [np.unique(leader[s]) for s in _sets(alternative, first & (alternative != ""))]
        exclusive += _sets(on_branch, (on_branch >= 0) & np.isin(spread("kind"), IN_A_BRANCH))
        forced = first & (decision == "forced")
        return cls(
            name=spread("name"),
            kind=spread("kind"),
            row=np.concatenate([corridor, np.arange(len(measures))]),
            circuit=circuit,
            cost=spread("cost"),
            life_years=spread("life_years"),
            earliest_year=np.where(decision == "forbidden", np.inf, spread("earliest_year")),
            due_year=np.where(forced, np.minimum(spread("latest_year"), years), np.inf),
            implies=np.array(implies, dtype=np.int64).reshape(-1, 2),
            exclusive=tuple(members for members in exclusive if len(members) > 1),
        )

    def __len__(self) -> int:
        return len(self.name)

    def of_kind(self, *kinds: str) -> Ints:
        """Positions of the items of these kinds."""
        return np.flatnonzero(np.isin(self.kind, kinds))

    def label(self, item: int) -> str:
        """An item's name, which tells a candidate's further circuits from its first."""
        nth = self.circuit[item]
        return f"{self.name[item]} (circuit {nth + 1})" if nth else str(self.name[item])

    def consistent(self, state: Bools) -> bool:
        """Whether a state keeps the order of circuits, the groups and the exclusions."""
        ordered = not np.any(state[self.implies[:, 0]] & ~state[self.implies[:, 1]])
        return ordered and not (self.exclusive and np.any(self.exclusions @ state > 1))

    def with_item(self, state: Bools, item: int) -> Bools:
        """A state with one more item, and all that this needs: a corridor's earlier circuits, its group."""
        return _closed(state, item, *self.implies.T)

    def without_item(self, state: Bools, item: int) -> Bools:
        """A state without an item, and without all that needs it."""
        return ~_closed(~state, item, *self.implies.T[::-1])

    @cached_property
    def exclusions(self) -> "csr_array":
        """The sets of `exclusive`, as rows of ones."""
        from scipy.sparse import csr_array

        members, starts = np.concatenate(self.exclusive), np.cumsum([0, *map(len, self.exclusive)])
        return csr_array((np.ones(len(members)), members, starts), shape=(len(self.exclusive), len(self)))


def _closed(members: Bools, item: int, cause: Ints, effect: Ints) -> Bools:
    members = members.copy()
    members[item] = True
    while (lacking := members[cause] & ~members[effect]).any():
        members[effect[lacking]] = True
    return members


def _sets(labels: Any, among: Bools) -> list[Ints]:
    """The positions that share each label."""
    members = defaultdict(list)
    for i in np.flatnonzero(among):
        members[labels[i]].append(i)
    return [np.array(positions, dtype=np.int64) for positions in members.values()]
