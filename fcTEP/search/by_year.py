"""Solve each year alone, and branch where the years disagree.

With investment as a yearly rent, only Eq. 39 (what is built stays) ties the years together. Without it the
sum of the years' optima is a lower bound. A node gives each year a box of states; where an item is in one
year's optimum and not in a later one's, one child has it in place from some year on, and the other lacks it
up to that year. Nodes hold no answers of their own: they read the run's memory, so a solve serves every
node whose box lies within its own, and a resumed run rebuilds its tree without solving.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..base.arrays import Bools
from .learning import Request
from .run import Run
from .solve_queue import SolveQueue
from .turns import Turns

# Solves aim at this share of the gap. That costs little, and usually returns the optimum, not a near tie.
_AIM = 0.1


def search(run: Run, solves: SolveQueue) -> None:
    tree = _Tree(run, _Node(run.rules.low, run.rules.high))
    # A plan is usually found within a state that the last year chose, by solves that are much smaller.
    dives: dict[bytes, _Tree] = {}
    turns = Turns(run, solves) if run.in_turns else None
    while True:
        wanted = tree.advance()
        run.report(tree.bound)
        if run.closed or run.clock.stopped:
            return
        for key, last in tree.last_states.items():
            if key not in dives:
                dives[key] = _Tree(run, _Node(run.rules.low, run.rules.high & last))
        quick = [request for dive in dives.values() for request in dive.advance()]
        if (turns.step(quick, wanted) if turns else solves.step(quick + wanted)) is None and not wanted:
            return


@dataclass(frozen=True, eq=False)
class _Node:
    low: Bools
    high: Bools


class _Tree:
    def __init__(self, run: Run, root: _Node) -> None:
        self._run, self._open = run, [root]
        self._closed_bound = inf
        self.bound, self.nodes = -inf, 1
        self.last_states: dict[bytes, Bools] = {}

    def advance(self) -> list[Request]:
        """Prune and branch as far as the memory allows. Gives the solves now needed, most urgent first."""
        waiting: list[tuple[float, _Node, list[Request]]] = []
        while self._open:
            node = self._open.pop()
            bound, requests, states = self._examine(node)
            if requests:
                waiting.append((bound, node, requests))
            elif children := self._branch(node, states):
                self._open += children
                self.nodes += len(children)
            else:
                self._closed_bound = min(self._closed_bound, bound)
        waiting.sort(key=lambda entry: entry[0])
        self._open = [node for _, node, _ in waiting]
        self.bound = min([self._closed_bound, *(bound for bound, _, _ in waiting)])
        return [request for _, _, requests in waiting for request in requests]

    def _examine(self, node: _Node) -> tuple[float, list[Request], Bools | None]:
        """A node's bound, the solves that it lacks, and its years' optima if it lacks none."""
        run = self._run
        found = run.memory.look_up(node.low, node.high)
        bounds = [bound for bound, _, _ in found]
        total = inf if inf in bounds or (node.low > node.high).any() else sum(bounds)
        if total >= run.good_enough(run.best.cost):
            return total, [], None

        # Years' gaps add up to the whole gap only if their costs have one sign.
        gap = run.gap if all(bound >= 0 for bound in bounds) else 0.0
        requests = []
        for year in reversed(run.years):
            bound, best, settled = found[year - 1]
            cost = inf if best is None else best.cost
            if settled or bound >= run.good_enough(cost, gap):
                if year == run.years[-1] and best is not None:
                    self.last_states[best.state.tobytes()] = best.state
                continue
            others = sum(bounds[: year - 1] + bounds[year:])
            to_improve = run.cutoff(run.best.cost, _AIM * run.gap) - others
            cutoff = min(to_improve, run.cutoff(cost, _AIM * gap))
            request = Request.of_year(year, node.low[year - 1], node.high[year - 1], cutoff)
            requests.append(replace(request, gap=_AIM * gap, bound=bound))
        return total, requests, None if requests else np.array([best.state for _, best, _ in found if best])

    def _branch(self, node: _Node, states: Bools | None) -> list[_Node]:
        """Split on the costly item, and at the year, that most upsets the optima on both sides."""
        if states is None:
            return []
        has_until, lacks_from = np.cumsum(states, axis=0), np.cumsum(~states[::-1], axis=0)[::-1]
        conflict = has_until * lacks_from
        if not conflict.any():
            return []
        cost = self._run.study.investments.cost
        weight = cost / (cost.max() or 1.0) + 1e-6
        row, item = np.unravel_index(np.argmax(np.sqrt(conflict) * weight), conflict.shape)
        low, high = node.low.copy(), node.high.copy()
        low[row:, item], high[: row + 1, item] = True, False
        return [_Node(low, node.high), _Node(node.low, high)]
