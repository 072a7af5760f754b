"""The master problem of a study, which grows as ratings and outages turn out to matter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..study import Study
from ..study.arrays import Bools, Floats
from .big_m import bounded
from .dispatch import injection
from .load_flow import LoadFlow
from .model import Extra, Model, Watch
from .modes import INTACT, modes_of
from .network import Network
from .operating import Operating
from .security import Loss, losses, outages

FLOW_TOLERANCE = 1e-5
"""Per unit: an excess smaller than this is the solver's round-off."""

_NEARLY = 0.95
_OUTAGES_A_ROUND = 8  # for each block; the worst few usually settle the rest


class Master:
    """Ratings (in the factor form) and outages enter the model only once a solution violates them."""

    def __init__(self, study: Study, form: str = "auto", extra: Extra = lambda x, year: ()) -> None:
        self.study, self._extra = study, extra
        self.form = _form_by_size(study) if form == "auto" else form
        self.modes, self.emergency_modes = modes_of(study), modes_of(study, emergency=True)
        self.outages, self.skipped_outages = outages(study)
        self.watched: frozenset[Watch] = frozenset()
        self._absent: Bools | None = None
        self._networks: dict[int, Network] = {}
        self._models: dict[tuple[int, ...], Model] = {}

    def model(self, years: Sequence[int]) -> Model:
        key = tuple(years)
        if key not in self._models:
            self._models[key] = Model(self.study, key, self.watched, self._network, self._extra)
        return self._models[key]

    def allowed(self) -> tuple[Bools, Bools]:
        """The least and the greatest schedule that forced, forbidden and late purchases leave."""
        items, years = self.study.investments, np.arange(1, self.study.years + 1)[:, None]
        return years >= items.due_year, years >= items.earliest_year

    def load_flow(self, point: Operating) -> tuple[LoadFlow, Floats]:
        """The network of a solution, and its injections by bus and block."""
        blocks = zip(self.study.blocks, point.output, point.shed, point.transfer, strict=True)
        injections = np.column_stack([injection(self.study, point.year, *block) for block in blocks])
        return LoadFlow(self.modes, np.flatnonzero(self.modes.in_force(point.state))), injections

    def losses(self, network: LoadFlow, injections: Floats) -> Iterator[Loss]:
        return losses(self.modes, network, injections, self.outages) if len(self.outages) else iter(())

    def missing(self, model: Model, point: Operating, *, relaxed: bool = False) -> set[Watch]:
        """The ratings that a solution of `model` breaks because the model lacks them.

        A relaxation's x is rounded first, which is good enough to tell the intact network's bottlenecks.
        """
        factors, secure = self._network(INTACT).factors, len(self.outages) > 0 and not relaxed
        if not (factors or secure):
            return set()
        network, injections = self.load_flow(point)
        found = self._overloads(network, injections, model.watched) if factors else set()
        return found | self._insecurities(network, injections, model.watched) if secure else found

    def watch(self, ratings: Iterable[Watch]) -> None:
        if new := frozenset(ratings) - self.watched:
            self.watched |= new
            self._models.clear()

    def leave_out(self, items: Bools) -> None:
        """Drop the flows of items that no solution may have. In the factor form each costs a dense row."""
        self._absent = items
        self._networks.clear()
        self._models.clear()

    def _overloads(self, network: LoadFlow, injections: Floats, held: frozenset[Watch]) -> set[Watch]:
        """If any rating is broken, those nearly reached come along: they would be the next round's."""
        modes, rows, flows = self.modes, network.rows, network.flows(injections)

        def beyond(share: float) -> set[Watch]:
            over = np.maximum(flows - share * modes.high[rows, None], share * modes.low[rows, None] - flows)
            places = np.argwhere((over > FLOW_TOLERANCE) & modes.fixed[rows, None]).tolist()
            return {Watch(block, INTACT, int(modes.corridor[rows[k]])) for k, block in places} - held

        broken = beyond(1.0)
        return broken | beyond(_NEARLY) if broken else broken

    def _insecurities(self, network: LoadFlow, injections: Floats, watched: frozenset[Watch]) -> set[Watch]:
        """For each block, the losses that the model lacks and that overload some circuit most."""
        modes, rows = self.modes, network.rows
        corridors, rating = modes.corridor[rows], (self.emergency_modes.rating / modes.circuits)[rows, None]
        held = defaultdict(list)
        for watch in watched:
            held[watch.lost].append(watch)
        worst = np.full((len(rows), injections.shape[1]), FLOW_TOLERANCE)
        cause = np.full(worst.shape, INTACT)
        for loss in self.losses(network, injections):
            over, own = np.abs(loss.flows) - rating, corridors == loss.corridor
            over[own] = np.maximum(over[own], loss.stranded)
            for watch in held[loss.corridor]:
                over[slice(None) if watch.corridor is None else corridors == watch.corridor, watch.block] = (
                    0.0
                )
            cause[over > worst] = loss.corridor
            worst = np.maximum(worst, over)
        found = set()
        for block, causes in enumerate(cause.T):
            ranked = [k for k in np.argsort(-worst[:, block]) if causes[k] != INTACT]
            for lost in list(dict.fromkeys(causes[ranked].tolist()))[:_OUTAGES_A_ROUND]:
                rated = corridors[causes == lost].tolist() if self._network(lost).factors else [None]
                found |= {Watch(block, lost, corridor) for corridor in rated}
        return found

    def _network(self, lost: int) -> Network:
        if lost not in self._networks:
            degrees = self.study.operation.angle_limit_deg
            limit = np.inf if degrees is None or lost != INTACT else float(np.radians(degrees))
            modes = modes_of(self.study, lost, emergency=lost != INTACT, absent=self._absent)
            self._networks[lost] = Network(
                bounded(self.study, modes, limit), factors=self.form == "factors", angle_limit=limit
            )
        return self._networks[lost]


def _form_by_size(study: Study) -> str:
    """Factors trade a sparse row for each bus for a dense one for each corridor that can switch."""
    buses, corridors = len(study.buses), len(study.candidates) + len(study.measures)
    return "factors" if buses >= 30 and corridors < buses and corridors * buses < 2e7 else "angles"
