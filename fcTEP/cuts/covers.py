"""Certified covers: few enough items that put a bus over its limit, whatever else is bought."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Bools, Ints
from ..faults.certificates.bound import Certificate
from ..faults.certificates.case import Case
from ..faults.criteria.criterion import Limit
from ..study import Cut
from .cover_cut import cover_cut

_MOST_LIFTED = 30  # exceptions of one cover that are tried one by one
_MOST_FAILURES = 2
_MOST_SHRUNK = 150  # moves of one state that are tried one by one


def covers_of(fault: Case, limit: Limit, tries: int) -> Iterator[Cut]:
    """Different minimal covers that all remove the fault's state. None if rounding leaves no proof.

    Each further try first drops a part of an earlier cover, so it has to find another.
    """
    whole, plan, budget = fault, fault.state, fault.budget
    fault, given = _thinned(whole, limit), False
    moves = _weakenings(fault)
    queue: deque[tuple[int, ...]] = deque([()])
    asked: set[frozenset[int]] = set()
    found: set[bytes] = set()
    while queue and len(asked) < tries and not (asked and budget.share_used):
        first = queue.popleft()
        if frozenset(first) in asked:
            continue
        asked.add(frozenset(first))
        start, resisted = _shrunk(fault, plan, limit, list(first))
        if resisted:
            continue
        core, kept = _shrunk(start, plan, limit, [move for move in moves if move not in first])
        if core.state.tobytes() not in found:
            found.add(core.state.tobytes())
            if cut := certified_cover(core, plan, limit):
                given = True
                yield cut
        queue.extend((*first, move) for move in kept)
    # With the budget spent, a core's proof may not be found again. The state itself needs none.
    if not given and (cut := certified_cover(whole, plan, limit)):
        yield cut


def cover_with_measures(fault: Case, limit: Limit) -> Cut | None:
    """The cover of the circuits in the fault's state, with only those measures as exceptions that matter."""
    core, is_measure = fault, ~fault.moves.circuit
    if is_measure.any():
        core, _ = _shrunk(fault, fault.state, limit, _weakenings(fault, is_measure))
    return certified_cover(core, fault.state, limit)


def weakest_core(fault: Case, limit: Limit) -> Case:
    """The fault in as weak a grid as can be found, from which a certificate still reaches its state."""
    thinned = _thinned(fault, limit)
    return _shrunk(thinned, fault.state, limit, _weakenings(thinned))[0]


def _weakenings(fault: Case, among: Bools | bool = True) -> list[int]:
    """The moves that take admittance away, those with the least effect first."""
    moves = np.flatnonzero(fault.weakening() & among)[
        ::-1
    ]  # so that of identical circuits the last goes first
    if not len(moves):
        return []
    drops_ka = -fault.gains_ka()[moves]
    for at in np.flatnonzero(fault.abrupt[moves]):
        if not fault.budget.exhausted:
            drops_ka[at] = fault.current_ka - fault.moved(moves[at]).current_ka
    return list(map(int, moves[np.argsort(drops_ka, kind="stable")]))


def _thinned(fault: Case, limit: Limit) -> Case:
    """Where there are too many circuits to try singly, take out the least effective by bisection."""
    plan, item, budget = fault.state, fault.moves.item, fault.budget
    circuits = fault.moves.circuit & plan[item]
    if np.count_nonzero(circuits) <= _MOST_SHRUNK:
        return fault
    order = item[_weakenings(fault, circuits)]
    proved, failed = 0, len(order) + 1
    while failed - proved > _MOST_SHRUNK // 4 and not budget.exhausted:
        middle, state = (proved + failed) // 2, plan.copy()
        state[order[:middle]] = False
        smaller = fault.at(state)
        if _reaches(smaller, plan, limit):
            fault, proved = smaller, middle
        else:
            failed = middle
    return fault


def _shrunk(fault: Case, plan: Bools, limit: Limit, moves: list[int]) -> tuple[Case, list[int]]:
    """Make each move after which a certificate still reaches the plan. Also gives those that resisted."""
    # A certificate costs far more than a move, and one at the end mostly does.
    core, resisted = _moved_while(fault, moves, lambda smaller: limit.is_broken_by(smaller.current_ka))
    if core is fault or _reaches(core, plan, limit):
        return core, resisted
    return _moved_while(fault, moves, lambda smaller: _reaches(smaller, plan, limit))


def _moved_while(fault: Case, moves: list[int], holds: Callable[[Case], bool]) -> tuple[Case, list[int]]:
    resisted: list[int] = []
    for move in moves[: 2 * _MOST_SHRUNK]:
        if fault.budget.exhausted:
            break
        move = _last_circuit(fault, move)
        if fault.weakens(move):
            smaller = fault.moved(move)
            if holds(smaller):
                fault = smaller
            else:
                resisted.append(move)
    return fault, resisted


def _reaches(core: Case, plan: Bools, limit: Limit) -> bool:
    nothing = np.zeros(len(core.moves), dtype=bool)
    return limit.certify(core, back_to(plan, core), nothing) is not None


def _last_circuit(fault: Case, move: int) -> int:
    """Of a corridor's identical circuits, only the last in place can go."""
    item, nth = fault.moves.item, fault.moves.study.investments.circuit
    if not fault.moves.circuit[move]:
        return move
    move -= int(nth[item[move]])
    while move + 1 < len(item) and nth[item[move + 1]] and fault.state[item[move + 1]]:
        move += 1
    return move


def back_to(plan: Bools, fault: Case) -> Ints:
    return (plan != fault.state)[fault.moves.item].nonzero()[0]


def certified_cover(core: Case, plan: Bools, limit: Limit) -> Cut | None:
    """The cut that removes the plan, and every other state that is provably no better than the core."""
    certificate = limit.certify(core, back_to(plan, core))
    if certificate is None:
        return None
    return cut_of(
        core, _lifted(core, certificate, limit) if limit.criterion.from_above else certificate, limit
    )


def cut_of(core: Case, certificate: Certificate, limit: Limit) -> Cut:
    """The cut that asks for one of the moves that are not free."""
    free, current_ka = certificate
    fixed = core.moves.item[~free]
    built = core.state[fixed]
    return cover_cut(limit, fixed[built], fixed[~built], current_ka, certified=True)


def _lifted(core: Case, certificate: Certificate, limit: Limit) -> Certificate:
    """Free further moves, each by a certificate of its own for the states that make it."""
    free, current_ka = certificate
    switch, nothing = core.moves.switch, np.zeros(len(free), dtype=bool)
    exceptions = (~free & ~core.weakening()).nonzero()[0]
    gains_ka = core.gains_ka()[exceptions] if len(exceptions) else np.empty(0)
    # A bound that needs the inverters is dear, and already close to the truth.
    patience = _MOST_LIFTED if core.machines_ka > limit.ka else _MOST_FAILURES
    tried = _twins(core, exceptions[np.argsort(-gains_ka, kind="stable")][:_MOST_LIFTED])
    # Each certificate must bear the moves freed before it, and a greater gain can bear more.
    for twins in tried if patience == _MOST_FAILURES else tried[::-1]:
        if patience <= 0 or core.budget.exhausted:
            break
        moved = core.moved(twins[0])
        # To make any of several identical moves is to make the first, and perhaps some of the others.
        for count in range(len(twins), 0, -1):
            elsewhere = free & (switch != switch[twins[0]])
            elsewhere[twins[1:count]] = True
            if further := limit.certify(moved, elsewhere.nonzero()[0], nothing):
                free[twins[:count]], current_ka = True, min(current_ka, further.current_ka)
                break
            patience -= 1
    return Certificate(free, current_ka)


def _twins(fault: Case, moves: Ints) -> list[list[int]]:
    """The moves in their order, with those together that build identical circuits between the same buses."""
    twins = defaultdict(list)
    for move in moves.tolist():
        twins[fault.likeness(move)].append(move)
    return list(twins.values())
