"""The master problem of a study, which grows as ratings and outages turn out to matter."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property, partial

import cvxpy as cp
import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..study import Study
from ..study.operating import Operating, WatchedRating
from .constraints.big_m import bounded
from .constraints.dispatch import Named, Period, injection
from .constraints.network import Network, Outage
from .constraints.purchases import Purchases, purchase_variables
from .flow_cuts import FlowSeparator
from .flows.corridors import INTACT, corridor_names, modes_of
from .flows.limits import BROKEN, FlowLimits, Undetermined
from .flows.load_flow import LoadFlow
from .flows.outage_cuts import FlowCut
from .flows.outages import Loss, losses, outages
from .formulation import Formulation, formulate
from .model import CompiledModel
from .size import blocks_at_once, form_by_size, require_manageable

Missing = WatchedRating | FlowCut

_NEARLY = 0.95
_OUTAGES_A_ROUND = 8  # for each block; the worst few usually settle the rest


class Master:
    """Ratings (but for the angle form's) and outages enter the model only once a solution violates them.

    With a `state`, the network is that state's own: it has no choices and no big-M. `check` is called often
    during long work, and may raise to end it.
    """

    def __init__(
        self,
        study: Study,
        form: str = "auto",
        *,
        state: Bools | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.study, self._state, self._check = study, state, check
        self.modes = modes_of(study, state=state)
        self.emergency_modes = modes_of(study, emergency=True, state=state)
        self.form = form_by_size(study, self.modes) if form == "auto" else form
        self.outages, self.skipped_outages = outages(study)
        self.watched: frozenset[WatchedRating] = frozenset()
        self._cuts: dict[object, FlowCut] = {}  # by key, in the order of arrival
        self._absent: Bools | None = None
        self._networks: dict[int, Network] = {}
        self._models: dict[tuple[int, ...], CompiledModel] = {}

    def model(self, years: Sequence[int]) -> CompiledModel:
        key = tuple(years)
        if key not in self._models:
            self._models[key] = self.model_of(key, [period for year in key for period in self.periods(year)])
        model = self._models[key]
        if len(model.flow_cuts) < len(self._cuts):
            cuts, width = list(self._cuts.values())[len(model.flow_cuts) :], len(model.milp.cost)
            rows = [self.separator.rows(cuts, model.layout(year), width) for year in key]
            model = self._models[key] = model.with_flow_cuts(cuts, rows)
        return model

    def model_of(self, years: Sequence[int], periods: Sequence[Period]) -> CompiledModel:
        """The purchases of these years, with the operation of these periods alone."""
        formulation = self._formulate(purchase_variables(self.study, years), periods)
        return CompiledModel(formulation, self.watched, self._state, self._check)

    def in_full(self, x: Purchases) -> Formulation:
        """With every outage in every block, so that in the angle form it lacks nothing."""
        require_manageable(self.study, networks=1 + len(self.outages))
        blocks = range(len(self.study.blocks))
        self.watch(WatchedRating(block, lost, None) for block in blocks for lost in self.outages.tolist())
        return self._formulate(x, [period for year in x for period in self.periods(year, len(blocks))])

    def _formulate(self, x: Purchases, periods: Sequence[Period]) -> Formulation:
        by_block = defaultdict(list)
        for watch in self._in_model(self.watched):
            by_block[watch.block].append(watch)
        return formulate(self.study, x, periods, partial(self._carry, by_block), self._state)

    def periods(self, year: int, most_blocks: int | None = None) -> list[Period]:
        count, step = len(self.study.blocks), most_blocks or blocks_at_once(self.study, self.modes, self.form)
        parts = [np.arange(first, min(first + step, count)) for first in range(0, count, step)]
        return [
            Period(year, blocks, f"year {year}" + f", from block {blocks[0] + 1}" * (len(parts) > 1))
            for blocks in parts
        ]

    def load_flow(self, point: Operating) -> tuple[LoadFlow, Floats]:
        """The network of a solution, and its injections by bus and block."""
        injections = injection(self.study, point.year, point.blocks, point.output, point.shed, point.transfer)
        return LoadFlow(self.modes, np.flatnonzero(self.modes.in_force(point.state))), injections

    @cached_property
    def separator(self) -> FlowSeparator:
        intact = self._network(INTACT).bounded
        separator = FlowSeparator(self.study, intact, self.modes, self.emergency_modes, self.outages)
        separator.note(self.watched)
        return separator

    def limits(self, state: Bools) -> FlowLimits:
        return FlowLimits(self.modes, self.emergency_modes, self.outages, state)

    def flows(self, network: LoadFlow, injections: Floats) -> Floats:
        low, high = self.modes.low[network.rows], self.modes.high[network.rows]
        return network.shared_within(network.flows(injections), low, high)

    def losses(self, network: LoadFlow, injections: Floats) -> Iterator[Loss]:
        for loss in losses(self.emergency_modes, network, injections, self.outages):
            self._check()
            yield loss

    def missing(
        self, model: CompiledModel, point: Operating, *, relaxed: bool = False
    ) -> AbstractSet[Missing]:
        """The ratings that a solution of `model` breaks because the model lacks them.

        A relaxation's x is rounded first, which is good enough to tell the intact network's bottlenecks.
        """
        factors, secure = self._network(INTACT).factors, len(self.outages) > 0 and not relaxed
        if self.form == "cuts":
            return self._missing_cuts(model, point, secure)
        if not (factors or secure):
            return set()
        network, injections = self.load_flow(point)
        found = self._overloads(network, injections, point.blocks, model.watched) if factors else set()
        return (
            found | self._insecurities(network, injections, point.blocks, model.watched) if secure else found
        )

    def watch(self, missing: Iterable[Missing]) -> None:
        given = list(missing)
        for cut in sorted(cut for cut in given if isinstance(cut, FlowCut)):
            self._cuts.setdefault(cut.key, cut)
        if new := frozenset(WatchedRating(*limit[:3]) for limit in given) - self.watched:
            self.watched |= new
            if "separator" in vars(self):
                self.separator.note(new)
            if self._in_model(new):
                self._models.clear()

    def _in_model(self, watched: frozenset[WatchedRating]) -> frozenset[WatchedRating]:
        """In the form `cuts`, only a watch that names no corridor brings a copy of the network."""
        return frozenset(w for w in watched if w.corridor is None) if self.form == "cuts" else watched

    def _missing_cuts(self, model: CompiledModel, point: Operating, secure: bool) -> set[Missing]:
        (network, injections), copied = self.load_flow(point), self._in_model(model.watched)
        flows, rows = np.zeros((len(corridor_names(self.study)), len(point.blocks))), network.rows
        flows[self.modes.corridor[rows]] = network.flows(injections) / self.modes.circuits[rows, None]
        try:
            broken = self.separator.worst_losses(point.state, flows, self._check) if secure else set()
        except Undetermined:
            broken = self._insecurities(network, injections, point.blocks, copied)
        self.watch(broken)
        cuts, unserved = self.separator.cuts(point.state.astype(float), flows, BROKEN)
        copies = {
            WatchedRating(*limit[:2], None) for limit in map(tuple, unserved.tolist()) if limit in broken
        }
        return {*(cut for cut in cuts if cut.key not in model.flow_cuts), *(copies - copied)}

    def leave_out(self, items: Bools) -> None:
        """Drop the flows of items that no solution may have. In the factor form each costs a dense row."""
        self._absent = items
        vars(self).pop("separator", None)
        self._networks.clear()
        self._models.clear()

    def _carry(
        self, watched: dict[int, list[WatchedRating]], period: Period, power: cp.Expression, x: cp.Expression
    ) -> Iterator[Named]:
        self._check()
        pairs: dict[int, list[tuple[int, int]]] = defaultdict(list, {INTACT: []})
        for column, block in enumerate(period.blocks.tolist()):
            for _, lost, corridor in watched[block]:
                pairs[lost].append((-1 if corridor is None else corridor, column))
        rated = {lost: np.array(sorted(pairs[lost]), dtype=np.int64).reshape(-1, 2) for lost in sorted(pairs)}
        intact, names, after = rated.pop(INTACT), corridor_names(self.study), []
        for lost, (corridors, columns) in ((lost, rows.T) for lost, rows in rated.items()):
            columns, at = np.unique(columns, return_inverse=True)
            name = "new " * (lost >= len(self.study.branches)) + names[lost]
            after.append(Outage(self._network(lost), name, columns, np.column_stack([corridors, at])))
        return self._network(INTACT).constraints(period, power, x, intact, after, self._check)

    def _overloads(
        self, network: LoadFlow, injections: Floats, blocks: Ints, held: frozenset[WatchedRating]
    ) -> set[WatchedRating]:
        """If any rating is broken, those nearly reached come along: they would be the next round's."""
        modes, rows, flows = self.modes, network.rows, network.flows(injections)

        def beyond(share: float) -> set[WatchedRating]:
            over = np.maximum(flows - share * modes.high[rows, None], share * modes.low[rows, None] - flows)
            at, column = np.nonzero((over > BROKEN) & modes.fixed[rows, None])
            places = zip(blocks[column].tolist(), modes.corridor[rows[at]].tolist(), strict=True)
            return {WatchedRating(block, INTACT, corridor) for block, corridor in places} - held

        broken = beyond(1.0)
        return broken | beyond(_NEARLY) if broken else broken

    def _insecurities(
        self, network: LoadFlow, injections: Floats, blocks: Ints, watched: frozenset[WatchedRating]
    ) -> set[WatchedRating]:
        """For each block, the losses that the model lacks and that overload some circuit most."""
        modes, rows = self.modes, network.rows
        corridors, rating = modes.corridor[rows], (self.emergency_modes.rating / modes.circuits)[rows, None]
        column_of, held = {block: column for column, block in enumerate(blocks.tolist())}, defaultdict(list)
        for watch in watched:
            if watch.block in column_of:
                held[watch.lost].append(watch)
        worst = np.full((len(rows), len(blocks)), BROKEN)
        cause = np.full(worst.shape, INTACT)
        for loss in self.losses(network, injections):
            over, own = np.abs(loss.flows) - rating, corridors == loss.corridor
            over[own] = np.maximum(over[own], loss.stranded)
            for block, lost, corridor in held[loss.corridor]:
                over[
                    corridors == corridor if self._network(lost).factors else slice(None), column_of[block]
                ] = 0.0
            cause[over > worst] = loss.corridor
            worst = np.maximum(worst, over)
        found = set()
        for block, causes, excess in zip(blocks.tolist(), cause.T, worst.T, strict=True):
            ranked = causes[np.argsort(-excess)]
            for lost in list(dict.fromkeys(ranked[ranked != INTACT].tolist()))[:_OUTAGES_A_ROUND]:
                found |= {
                    WatchedRating(block, lost, corridor) for corridor in corridors[causes == lost].tolist()
                }
        return found

    def _network(self, lost: int) -> Network:
        if lost not in self._networks:
            self._check()
            degrees = self.study.operation.angle_limit_deg
            limit = np.inf if degrees is None or lost != INTACT else float(np.radians(degrees))
            modes = modes_of(
                self.study, lost, emergency=lost != INTACT, absent=self._absent, state=self._state
            )
            self._networks[lost] = Network(
                bounded(self.study, modes, limit),
                factors=self.form == "factors",
                angle_limit=limit,
                rated=self.form != "cuts" or lost != INTACT,
            )
        return self._networks[lost]
