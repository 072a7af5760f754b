"""Why a study has no plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from ..base.arrays import Bools
from ..base.graph import islands
from ..base.names import listed
from ..master.master import Master
from ..runtime.clock import Stopped
from ..solvers import solving
from ..study import Cut, Investment, Study
from .run import Run

_SECONDS = 60.0
_NAMES_SHOWN = 12


def reasons(run: Run) -> list[str]:
    """The years that cannot be served even without fault limits, or else the limits that block."""
    probe = _Probe(run)
    served = {year: probe.feasible([year]) for year in run.years}
    hopeless = [year for year in run.years if served[year] is False]
    if hopeless:
        return [
            f"The load of year {year} cannot be served even without fault limits: {_cause(run, year)}."
            for year in hopeless
        ]
    throughout = probe.feasible(run.years) if len(run.years) > 1 else served[1]
    if throughout is None:
        return ["No plan exists. Time ran out before the load or a fault limit could be named as the cause."]
    if not throughout:
        return [
            "Even without fault limits, no plan serves every year: what one year needs overloads a later one."
        ]

    if blame := _money(run, probe):
        return blame

    cuts = run.pool.cuts
    blocked = next(([year] for year in run.years if probe.feasible([year], cuts) is False), list(run.years))
    buses = list(dict.fromkeys(cut.bus for cut in cuts if cut.bus))
    incurable = list(dict.fromkeys(cut.bus for cut in cuts if cut.bus and not cut.items and cut.rhs < 0))
    for bus in [] if incurable else reversed(buses.copy()):
        rest = {*buses, ""} - {bus}
        if probe.feasible(blocked, [cut for cut in cuts if cut.bus in rest]) is False:
            buses.remove(bus)
    buses = incurable or buses
    if not buses and probe.schedule is not None:  # a strategy that has constraints and no cuts
        over = (run.separator.oracle.overcurrents(probe.schedule[year - 1], year) for year in run.years)
        buses = list(dict.fromkeys(run.study.buses.bus[np.concatenate(list(over))]))

    when = f"year {blocked[0]}" if len(blocked) == 1 else "the horizon"
    where = f" at bus{'es' * (len(buses) > 1)} {listed(buses, _NAMES_SHOWN)}" if buses else ""
    headline = f"The load can be served, but the fault limit{where} rules out every plan for {when}."
    return [headline, *_standing(run, buses, blocked)]


def _money(run: Run, probe: "_Probe") -> list[str]:
    """Whether the budgets or the user's constraints leave no plan where the cuts alone leave one."""
    limits = [
        f"investment.{key} = {v:,.10g}" for key, v in asdict(run.study.investment).items() if v is not None
    ]
    forced, budget = run.study.investments.cost @ run.rules.low[-1], run.study.investment.budget
    if budget is not None and forced > budget:
        return [f"The forced purchases alone cost {forced:,.10g}, over investment.budget = {budget:,.10g}."]
    limits += ["the added constraints"] * bool(run.rules.users)
    if not limits or (otherwise := probe.feasible(run.years, run.pool.cuts)) is False:
        return []
    if otherwise is None:
        return [f"No plan exists. Time ran out before {' or '.join(limits)} could be named as the cause."]
    alone = not run.pool.cuts or _Probe(run, limited=True).feasible(run.years) is False
    what = "serves the load" if alone else "serves the load within the fault limits"
    return [f"No plan that {what} keeps to {' and '.join(limits)}."]


class _Probe:
    """Feasibility alone, without the strategy's constraints. Budgets and the user's count if `limited`."""

    def __init__(self, run: Run, *, limited: bool = False) -> None:
        self._run, self._clock = run, run.clock.within(_SECONDS)
        study = run.study if limited else replace(run.study, investment=Investment())
        self._master = Master(study, run.options.form, check=self._clock.check)
        self._master.watch(run.master.watched)
        self._users = run.rules.users if limited else None
        self.schedule: Bools | None = None  # the first one found over the whole horizon

    def feasible(self, years: Sequence[int], cuts: Sequence[Cut] = ()) -> bool | None:
        """None if time runs out."""
        with suppress(Stopped):
            while not self._clock.stopped:
                model = self._master.model(years)
                milp = model.with_cuts(cuts)
                if self._users:
                    milp = self._users.added_to(milp, {year: model.x_columns(year) for year in years})
                free = replace(milp, cost=0 * milp.cost, offset=0.0)
                outcome = solving.solve_in_time(free, self._run.options.solver, self._clock)
                if not outcome.solutions:
                    return False if outcome.finished else None
                points = [model.read(outcome.solutions[-1], year) for year in years]
                missing = [rating for point in points for rating in self._master.missing(model, point)]
                if not missing:
                    if self.schedule is None and len(years) == len(self._run.years):
                        self.schedule = np.array([point.state for point in points])
                    return True
                self._master.watch(missing)
        return None


def _cause(run: Run, year: int) -> str:
    study, modes = run.study, run.master.modes
    machines, shares = study.generators.take(study.generators.active(year)), [b.load for b in study.blocks]
    peak = study.peak_load_mw(year)
    if study.operation.shedding_cost_per_mwh is None:
        if (load := peak.sum() * max(shares)) > (capacity := machines.pmax_mw.clip(min=0).sum()):
            return f"it peaks at {load:,.1f} MW, and the generators give at most {capacity:,.1f} MW"
        if cut_off := _beyond_supply(study, year, modes.from_bus, modes.to_bus):
            return f"no circuit on offer brings enough generation to bus {listed(cut_off, _NAMES_SHOWN)}"
    least = machines.pmin_mw.sum() if study.operation.dispatch == "must-run" else -np.inf
    if least > (load := peak.sum() * min(shares)):
        return (
            f"must-run generators give at least {least:,.1f} MW, and the load falls to {load:,.1f} MW "
            '(try operation.dispatch = "commitment")'
        )
    after = ", also after each outage" if len(run.master.outages) else ""
    return f"nothing on offer lets the generators meet it within the ratings and angle limits{after}"


def _beyond_supply(study: Study, year: int, *ends: np.ndarray) -> list[str]:
    """The loaded buses of islands that lack generation even with every circuit and link built."""
    tail = np.concatenate([ends[0], study.links.from_bus, study.candidates.from_bus])
    head = np.concatenate([ends[1], study.links.to_bus, study.candidates.to_bus])
    island, machines = islands(len(study.buses), tail, head), study.generators
    load = study.peak_load_mw(year) * max(block.load for block in study.blocks)
    supply = np.bincount(island[machines.bus], machines.pmax_mw * machines.active(year), island.max() + 1)
    return list(study.buses.bus[(np.bincount(island, load) > supply + 1e-6)[island] & (load > 0)])


def _standing(run: Run, blocking: list[str], years: Sequence[int]) -> list[str]:
    """Whether each of these buses is over its limit before anything is built."""
    study, oracle = run.study, run.separator.oracle
    nothing, limits = np.zeros(len(study.investments), dtype=bool), study.limits_ka()
    over = study.buses.bus[oracle.overcurrents(nothing, years[0])]
    lines = []
    for name in list(dict.fromkeys([*blocking, *over]))[:_NAMES_SHOWN]:
        bus = int(np.flatnonzero(study.buses.bus == name)[0])
        current = {year: oracle.currents_ka(nothing, year, [bus])[0] for year in (0, *years)}
        year = next((year for year, value in current.items() if value > limits[bus]), None)
        if year is None:
            verdict = f"is within its limit today ({current[0]:.3f} of {limits[bus]:g} kA)"
        else:
            since = f"in year {year} with nothing built" if year else "already"
            verdict = f"is over its limit {since} ({current[year]:.3f} against {limits[bus]:g} kA)"
        lines.append(f"Bus {name} {verdict}.")
    if lines:
        lines.append("Other candidates may help, or a breaker, reactor, limiter or split in measures.csv.")
    return lines
