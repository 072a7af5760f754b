"""From a search's request to a job, and from its outcome to cuts, plans and bounds."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..base.arrays import Bools, Floats
from ..master.model import CompiledModel
from ..master.size import groups_of_rows, is_large
from ..records.memory import Proof
from ..solvers import solving
from ..solvers.elimination import Dependent, Systems
from ..solvers.lp_tree import MOST_CHOICES
from ..solvers.milp import Frontier, Job, Outcome
from ..study import Cut
from ..study.operating import Operating
from .run import Run

_INTEGRAL = 1e-8  # a larger error in x, times a big-M, could carry power
_NODES_A_TURN, _LEAVES = 300, 20
_SOLUTIONS_USED = 4  # the last few of a solve are near its optimum; earlier ones teach little


@dataclass(frozen=True, eq=False)
class Request:
    """A solve that a search wants: some years, each within a box of states."""

    years: tuple[int, ...]
    low: Bools  # one row for each of `years`
    high: Bools
    cutoff: float = inf
    relaxed: bool = False
    gap: float | None = None  # if not the run's
    in_a_tree: bool = False  # fcTEP's own, whatever its size
    bound: float = -inf  # as far as is known
    part: int = 0  # several may share one tree
    dive: int | None = None  # the number of a dive, which only makes a wish

    @classmethod
    def of_year(
        cls, year: int, low: Bools, high: Bools, cutoff: float = inf, *, relaxed: bool = False
    ) -> "Request":
        return cls((year,), low[None], high[None], cutoff, relaxed)

    @property
    def key(self) -> tuple[object, ...]:
        if self.dive is not None:
            return self.years, self.dive
        return self.years, self.low.tobytes(), self.high.tobytes(), self.relaxed, self.part


class Learner:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.borrowers: set[tuple[object, ...]] = set()  # the keys of requests that have leaves on loan
        self._systems = Systems()
        self._units: dict[int, float | None] = {}  # of cost, that suited the last solve of so many years

    def job(self, request: Request) -> tuple[CompiledModel, Job]:
        run = self._run
        model, run.trusting = run.master.model(request.years), run.rules.unproved
        columns = np.concatenate([model.x_columns(year) for year in request.years])
        milp = run.rules.problem(model).within(columns, request.low.ravel(), request.high.ravel())
        milp = replace(milp.relaxed() if request.relaxed else milp, unit=self._units.get(len(request.years)))
        gap = run.gap if request.gap is None else request.gap
        job = Job(milp, run.options.solver, 0.99 * gap, request.cutoff, run.clock.left, dive=request.dive)
        suits = run.in_trees and milp.choices > 0 and solving.suits_own_tree(milp, job.solver)
        # Only the own tree leaves its leaves to the next, finer groups.
        suits |= (
            run.in_trees
            and run.study.stand_in is not None
            and 0 < milp.choices <= MOST_CHOICES
            and job.solver == solving.HIGHS
        )
        if not (request.in_a_tree or run.in_turns or suits):
            return model, job
        start = run.frontiers.start(model, milp, request.low, request.high)
        # Condensing pays for a large grid, and not for a small one in many blocks.
        if run.master.form == "cuts" and (is_large(run.study) or not groups_of_rows(run.study)):
            job = replace(job, dependent=Dependent(model.dependent, self._systems))
        if request.dive is not None:
            run.journal.dives.update(request.years)
            root = Frontier.of(milp)
            start = replace(start, low=root.low, high=root.high, bound=np.array([request.bound]))
        if run.in_turns and milp.choices:
            job = replace(job, most_nodes=0 if start.cuts is None else _NODES_A_TURN)
        return model, replace(job, start=start)

    def borrow(self, request: Request) -> Frontier | None:
        """Some leaves of the request's tree, to start from, if it has enough for several solves."""
        model = self._run.master.model(request.years)
        leaves = self._run.frontiers.lend(model, request.low, request.high, request.part, request.cutoff)
        if leaves is not None:
            self.borrowers.add(request.key)
        return leaves

    def absorb(self, request: Request, model: CompiledModel, outcome: Outcome) -> bool:
        """Learn from a solve. True if it answered the request, and False if it must be solved again."""
        run, box = self._run, (request.low, request.high)
        run.journal.solve_seconds.append(outcome.seconds)
        run.journal.nodes += outcome.nodes
        if request.dive is not None:
            if outcome.rounded is not None:
                self._wish(request.years[0], model.state_among_integers(outcome.rounded, request.years[0]))
            return True
        run.journal.turns.update(request.years * (not outcome.finished))
        if request.key in self.borrowers:
            self.borrowers.remove(request.key)
            bound = run.frontiers.take_back(model, *box, request.part, outcome.frontier)
            outcome = replace(outcome, bound=bound, finished=False)
        elif outcome.frontier is not None and not request.relaxed:
            run.frontiers.keep(model, *box, outcome.frontier)
        if run.in_turns and not request.relaxed:
            self._units[1] = outcome.unit if outcome.frontier else self._units.get(1)
            self._screen_leaves(request, model, outcome)
        year = self._run.memory.years[request.years[0] - 1] if len(request.years) == 1 else None
        proof = Proof(request.low[0], request.high[0], outcome.bound)
        if year is not None:  # first, since screening a solution may run out of time
            year.add_proof(proof)
        if not outcome.solutions:
            return outcome.finished
        self._units[len(request.years)] = outcome.unit
        points = [model.read(outcome.solutions[-1], t) for t in request.years]
        if run.in_turns and not request.relaxed:
            run.wishes.append((request.years[0], points[0].state))
        if request.relaxed:
            return not self._watch(model, points, relaxed=True) and outcome.finished
        for solution in outcome.solutions[-_SOLUTIONS_USED:-1]:
            self.consider(model, solution)
        # Beyond the cutoff a solution is of no use, unless the solver stopped at its gap short of it.
        if min(outcome.bound, sum(point.cost for point in points)) >= request.cutoff:
            return outcome.finished
        answered = self._take(model, points) and outcome.finished
        if year is not None and answered:
            year.add_proof(replace(proof, settled=year.known.get(points[0].state.tobytes())))
        return answered

    def consider(self, model: CompiledModel, solution: Floats) -> None:
        """Learn from a solution found on the way: a plan if it is safe, and cuts if it is not."""
        self._take(model, [model.read(solution, year) for year in model.years])

    def _screen_leaves(self, request: Request, model: CompiledModel, outcome: Outcome) -> None:
        """A tree on a worker cannot ask the strategy, so it hears of what the best leaves have bought."""
        if (leaves := outcome.frontier) is None or not self._run.separator.may_cut:
            return
        best = np.argsort(leaves.bound, kind="stable")[: min(_LEAVES, np.sum(leaves.bound < request.cutoff))]
        for bought in np.unique(leaves.low[best], axis=0):
            self._cut_off(request.years[0], model.state_among_integers(bought, request.years[0]))

    def _wish(self, year: int, state: Bools) -> None:
        self._run.wishes.append((year, state))
        self._cut_off(year, state)

    def _cut_off(self, year: int, state: Bools) -> None:
        """Only if it is unsafe."""
        run = self._run
        if run.study.investments.consistent(state) and not (
            run.clock.stopped or run.pool.removes(state, year)
        ):
            run.pool.add(run.separator.separate(state, year, lambda: bool(run.clock.stopped)))

    def _take(self, model: CompiledModel, points: list[Operating]) -> bool:
        """Keep the points that are safe and secure, and cut off the unsafe ones. True if all were kept."""
        run, kept = self._run, []
        if run.rules.cut_off({point.year: point.state for point in points}):
            return False
        for point in points:
            if cuts := run.separator.separate(point.state, point.year, lambda: bool(run.clock.stopped)):
                run.pool.add(cuts)
                self._watch(model, [point])
                run.journal.rejected[point.year, point.state.tobytes()] = point
            elif (exact := self._made_integral(point)) is not None and not self._watch(model, [exact]):
                kept.append(exact)
        run.best.keep(kept)
        return len(kept) == len(points)

    def _watch(self, model: CompiledModel, points: list[Operating], *, relaxed: bool = False) -> bool:
        """Put the ratings that these points break into the master. True if there were any."""
        master = self._run.master
        missing = [rating for point in points for rating in master.missing(model, point, relaxed=relaxed)]
        master.watch(missing)
        self._run.memory.watched = master.watched
        return bool(missing)

    def _made_integral(self, point: Operating) -> Operating | None:
        """The point itself, or else its state's own dispatch. A state that has none is cut off."""
        if np.abs(point.x - point.state).max(initial=0.0) <= _INTEGRAL:
            return point
        run = self._run
        run.prices.expect(run.master.watched)
        price = run.prices.of(point.year, point.state, run.late, run.gap, whole=True)
        if price.bound == inf:
            signs = tuple(np.where(point.state, 1.0, -1.0).tolist())
            text = f"One state cannot serve the load of year {point.year}"
            rhs = float(point.state.sum() - 1)
            run.pool.add([Cut(tuple(range(len(signs))), signs, rhs, True, text, years=(point.year,))])
        return price.point
