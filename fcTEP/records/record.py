"""Everything that a run found, as plain data. `fcTEP.Result` adds the ways to show and store it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..study.cut import Cut
from ..study.plan import Plan, Purchase
from ..study.study import Study
from ..study.years import with_calendar

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "no-plan-found"]
Stop = Literal["time-limit", "interrupted"]
Polish = Literal["complete", "partial", "none"]

TABLE_COLUMNS = {
    # Year 0 is the grid as it stands. limit_ka is NaN where there is none. No internal buses.
    "faults": ("bus", "year", "current_ka", "limit_ka"),
    # Discounted. A purchase's investment and salvage stand in the year it is bought.
    "yearly_costs": ("year", "operation", "investment", "salvage"),
    # Blocks count from 1. kind is the generator's, or "shedding" with the bus id as the name.
    "dispatch": ("name", "kind", "bus", "year", "block", "output_mw"),
    # A row for each circuit in service. kind is "branch", "link", "ac" or "dc". A NaN rating is unlimited.
    "flows": ("name", "kind", "from_bus", "to_bus", "year", "block", "flow_mw", "rating_mw"),
    # Under N-1: a loss after which a circuit is at its emergency rating.
    "binding_outages": ("outage", "circuit", "year", "block", "flow_mw", "rating_mw"),
    # For a purchase, in its year: the worst overload if the plan's dispatch ran without it. outage is empty
    # in the intact grid. circuit is empty, and the rating 0, where flow_mw is cut off. A measure without
    # which a bus is over its fault limit has the last three columns instead, and block 0.
    "drivers": (
        *("name", "year", "block", "outage", "circuit", "flow_mw", "rating_mw"),
        *("bus", "current_ka", "limit_ka"),
    ),
    # For buses near their limit, in their tightest year: how much lower the current would be without
    # one purchase (kind is the purchase's) or one machine (kind "generator"). Negative for a cure.
    "contributions": ("bus", "year", "name", "kind", "added_ka"),
    # The short-circuit ratio: the bus's fault level in the minimum case, over all its inverters' power.
    "inverters": ("name", "bus", "year", "minimum_mva", "inverters_mw", "ratio"),
    # The rest is for profiles and scenarios. case is "after" with the plan, and "before" with nothing built.
    # status is "priced"; before the plan it may be "infeasible", or "unknown" for lack of time. operation is
    # discounted. The available and the curtailed energy are those of the generators that have a profile.
    "yearly_operation": (
        *("year", "case", "status", "operation", "load_mwh", "shed_mwh"),
        *("available_mwh", "curtailed_mwh", "congested_hours"),
    ),
    # name and kind are as in dispatch. The last two are NaN without a profile.
    "energy": ("name", "kind", "bus", "year", "case", "energy_mwh", "available_mwh", "curtailed_mwh"),
    # Each corridor that is ever at its limit: intact or after a loss, and intact.
    "congestion": ("name", "kind", "from_bus", "to_bus", "year", "case", "hours", "intact_hours"),
    # curve is "cost_per_h", "curtailed_mw", or the "loading" of a corridor. The value is reached for so many
    # hours. An empty scenario stands for all, by their probabilities.
    "durations": ("curve", "name", "kind", "year", "case", "hours", "value"),
    # Discounted, over all years.
    "scenario_costs": (
        *("scenario", "probability", "operation", "investment", "salvage"),
        *("cost", "building_nothing"),
    ),
    # The plan's cost, less that of the scenario's own plan, and less its bound. The rest is of that solve.
    "regret": (
        *("scenario", "cost", "best_cost", "regret", "most_regret"),
        *("status", "gap", "stopped", "best_plan"),
    ),
}

DUTY_COLUMNS = {
    # duty is the tightest. The margins are shares of the tightest limit from above, and of the minimum.
    "faults": (
        *("fault_type", "peak_ka", "minimum_mva", "peak_limit_ka", "min_fault_mva"),
        *("duty", "upper_margin", "lower_margin"),
    ),
    # The currents are those of the duty, in kA even for a minimum level.
    "drivers": ("duty",),
    "contributions": ("duty",),
}
"""What a study with more than three-phase limits adds."""


BY_SCENARIO = (
    *("dispatch", "flows", "binding_outages", "drivers"),
    *("yearly_operation", "energy", "congestion", "durations"),
)
"""The tables that have the column `scenario` if the study has any. Blocks count from 1 in each."""

BY_SOURCES = ("faults", "contributions", "inverters")
"""Those that have it if the scenarios differ in their generators. It names the one with the worst current."""

SCENARIO_COLUMNS = {"current": "scenario", "peak": "peak_scenario", "minimum": "minimum_scenario"}
"""In `faults`, for each kind of limit."""


def columns_of(study: Study, table: str) -> list[str]:
    columns = [*TABLE_COLUMNS[table], *(DUTY_COLUMNS.get(table, ()) if study.topics else ())]
    if table == "faults" and study.topics and study.sources_differ:
        return [*columns, *SCENARIO_COLUMNS.values()]
    named = (study.scenarios and table in BY_SCENARIO) or (study.sources_differ and table in BY_SOURCES)
    return [*columns, "scenario"] if named else columns


@dataclass(frozen=True)
class Costs:
    """The three discounted terms of Eq. 1."""

    operation: float
    investment: float
    salvage: float


@dataclass(frozen=True)
class Stakes:
    """The verdict in money, discounted. None is unknown."""

    could_save: float | None  # the most that a better plan could: objective − bound
    investment: float  # less salvage
    saves: float | None  # over building nothing
    building_nothing: Literal["safe", "unsafe", "infeasible", "unknown"]
    polish: Polish  # "complete": no one purchase can be dropped, added, moved or swapped with profit


@dataclass(frozen=True)
class Overcurrent:
    bus: str
    year: int
    current_ka: float
    limit_ka: float
    duty: str = "3ph"  # or 1ph, 2ph, 2ph-earth, peak, or minimum, whose current is below its limit
    scenario: str = ""  # the worst, if they differ in their generators


@dataclass(frozen=True)
class Progress:
    """The state of a search at one moment."""

    seconds: float
    incumbent: float | None
    bound: float | None
    cuts: int

    @property
    def gap(self) -> float | None:
        return relative_gap(self.incumbent, self.bound)


@dataclass(frozen=True)
class LiveProgress(Progress):
    """For whoever watches a run. It is not stored."""

    activity: str = ""


@dataclass(frozen=True)
class Effort:
    master_solves: int = 0
    master_seconds: float = 0.0  # summed over workers
    oracle_calls: int = 0
    oracle_seconds: float = 0.0
    nodes: int = 0  # relaxations that fcTEP's own trees solved, and nodes of SCIP's one tree
    task_seconds: tuple[float, ...] = ()  # each master solve
    fallback_cuts: int = 0  # no-good cuts that stand in where the strategy had no cut
    block_groups: int = 0  # the load blocks of the last master: fewer than the study's if they were grouped
    pricing_solves: int = 0  # of one state's dispatch, for the polish and the final check
    factorisations: int = 0  # of an admittance matrix, by the run's oracle
    factor_updates: int = 0  # rank-1 updates and downdates of a Cholesky factor
    dives: int = 0  # the master solves that only looked for better purchases
    local_search_seconds: float = 0.0  # in the calling process, after the first plan
    group_rounds: int = 0  # searches on groups of blocks, each finer than the last
    pricing_tasks_apart: int = 0  # sets of rows that workers priced


@dataclass(frozen=True)
class RuledOut:
    """A cheaper plan that only a fault limit forbids, and its state in a year in which it fails."""

    names: tuple[str, ...]  # one for each circuit or measure in place
    year: int
    bus: str
    current_ka: float
    limit_ka: float
    saving: float | None = None  # its cost in that year, below the plan's (operation plus rent, discounted)
    total_saving: float | None = None  # the same over all years
    # How it differs from the plan. A purchase in another year is in both. One year's state has neither.
    adds: tuple[Purchase, ...] = ()
    drops: tuple[Purchase, ...] = ()
    duty: str = "3ph"  # as for a violation
    scenario: str = ""  # likewise


def _empty(table: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns=list(TABLE_COLUMNS[table]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    study: Study  # as it was solved
    status: Status  # `optimal` is proved, within the gap
    strategy: str | None  # None for an evaluated plan
    exact: bool  # if not, `optimal` and `infeasible` hold only for the strategy's own model
    search: str | None = None  # the one that ran
    objective: float | None = None  # operation + investment − salvage, discounted
    bound: float | None = None  # no plan costs less
    costs: Costs | None = None  # the three terms of the objective
    plan: Plan | None = None  # None: no plan. An empty plan builds nothing.
    violations: tuple[Overcurrent, ...] = ()  # always from the exact fault calculation
    seconds: float = 0.0  # the time taken
    stakes: Stakes | None = None  # of a plan that was searched for
    first_plan: bool = False  # the plan is the search's own first one or its polish, not the strategy's
    stopped: Stop | None = None  # what ended the run early
    reasons: tuple[str, ...] = ()  # why there is no plan
    notes: tuple[str, ...] = ()  # what qualifies the answer: a model of its own, an uncertified cut, …
    skipped_outages: tuple[str, ...] = ()  # losses that split the grid even with everything built
    cuts: tuple[Cut, ...] = ()  # every cut of the run
    ruled_out: tuple[RuledOut, ...] = ()  # cheaper plans that a fault limit forbids
    could_save_without_limits: float | None = None  # the most that any plan could, if that is known
    trace: tuple[Progress, ...] = ()  # the best cost and the bound over time
    effort: Effort = field(default_factory=Effort)  # solves, oracle calls and their times
    options: dict[str, Any] = field(default_factory=dict)  # what is needed to repeat the run
    versions: dict[str, str] = field(default_factory=dict)  # of fcTEP, Python and the libraries
    # Tables with the columns of TABLE_COLUMNS, empty where there is nothing to say.
    faults: "pd.DataFrame"  # current and limit by bus and year
    yearly_costs: "pd.DataFrame"  # the three terms by year
    dispatch: "pd.DataFrame"  # output and shed load by year and block
    flows: "pd.DataFrame"  # by circuit, year and block
    binding_outages: "pd.DataFrame"  # losses that bring a circuit to its emergency rating
    drivers: "pd.DataFrame" = field(default_factory=lambda: _empty("drivers"))  # what each purchase answers
    contributions: "pd.DataFrame"  # what each purchase and machine adds at the tightest buses
    inverters: "pd.DataFrame" = field(default_factory=lambda: _empty("inverters"))  # short-circuit ratios
    # With profiles or scenarios, before and after the plan.
    yearly_operation: "pd.DataFrame" = field(default_factory=lambda: _empty("yearly_operation"))  # totals
    energy: "pd.DataFrame" = field(default_factory=lambda: _empty("energy"))  # by generator
    congestion: "pd.DataFrame" = field(default_factory=lambda: _empty("congestion"))  # hours at a limit
    durations: "pd.DataFrame" = field(default_factory=lambda: _empty("durations"))  # duration curves
    scenario_costs: "pd.DataFrame" = field(default_factory=lambda: _empty("scenario_costs"))  # by scenario
    regret: "pd.DataFrame" = field(default_factory=lambda: _empty("regret"))  # if it was asked for

    def __post_init__(self) -> None:
        for name in TABLE_COLUMNS:
            table = getattr(self, name)
            if table.empty and self.study.scenarios:  # one with no rows has no file to tell its columns
                table = table.reindex(columns=columns_of(self.study, name))
            object.__setattr__(self, name, self.dated(table))

    @property
    def gap(self) -> float | None:
        """(objective − bound) / |objective|."""
        return relative_gap(self.objective, self.bound)

    def entries(self, name: str) -> list[dict[str, Any]]:
        """The `plan`, `violations` or `ruled_out`, without the keys that this study has no use for."""
        unused = ["duty"] * (not self.study.topics) + ["scenario"] * (not self.study.sources_differ)
        rows = ({k: v for k, v in vars(entry).items() if k not in unused} for entry in getattr(self, name))
        return [with_calendar(self.study.start_year, row) for row in rows]

    def dated(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """A table with `calendar_year` beside `year`, if the study names its start."""
        if self.study.start_year is None or "year" not in table:
            return table
        return type(table)(with_calendar(self.study.start_year, dict(table.items())))


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective − bound) / |objective|; the plain difference where the objective is zero."""
    if objective is None or bound is None:
        return None
    return max(objective - bound, 0.0) / (abs(objective) or 1.0)
