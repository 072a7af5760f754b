"""What a plan may buy: candidate circuits and fault current measures."""

from dataclasses import dataclass
from math import inf, nan

from ..base.arrays import Floats, Ints, Texts
from .network import Circuits, ac_column
from .table import Table, column

AT_A_BUS = ("breaker", "condenser")
IN_A_BRANCH = ("reactor", "limiter", "open")
"""The measures of which a branch takes at most one."""

MEASURE_KINDS = ("breaker", *IN_A_BRANCH, "condenser", "neutral-reactor")
FAULTS_ONLY = ("breaker", "limiter", "condenser", "neutral-reactor")
"""The measures that the load flow does not see."""


@dataclass(frozen=True, eq=False)
class Priced(Table):
    """The price and the rules of a purchase. Of several circuits, the rules bind the first."""

    cost: Floats = column("number", "Price of one, in the study's currency.", minimum=0)
    life_years: Floats = column("number", "Life, for the salvage value.", 40.0, minimum=0)
    decision: Texts = column(
        "text", "Whether the plan must or must not buy it.", "free", choices=("free", "forced", "forbidden")
    )
    earliest_year: Ints = column("integer", "First year in which it can be bought.", 1, minimum=1)
    latest_year: Floats = column(
        "number", "Year by which a forced one is in place; empty is the last.", inf, minimum=1
    )
    group: Texts = column("text", "Rows with the same label are bought together, or not at all.", "")
    alternative: Texts = column(
        "text", "Of the rows or groups with the same label, at most one is bought.", ""
    )


@dataclass(frozen=True, eq=False)
class Candidates(Priced, Circuits):
    max_circuits: Ints = column("integer", "How many identical circuits may be built.", 1, minimum=0)
    kind: Texts = column(
        "text", "A `dc` link has a free flow and adds no fault current.", "ac", choices=("ac", "dc")
    )


@dataclass(frozen=True, eq=False)
class Measures(Priced):
    kind: Texts = column("text", "What it does.", choices=MEASURE_KINDS)
    bus: Ints = column("bus", "The bus of a breaker or condenser.", -1)
    branch: Ints = column("branch", "The branch of any other measure, by name.", -1)
    limit_ka: Floats = column("number", "A breaker's rating.", nan, minimum=0)
    x_pu: Floats = column("number", "The reactance of a reactor, limiter or condenser.", nan, minimum=0)
    name: Texts = column("text", "Unique name; by default the kind and the place, as in `breaker 113`.", "")
    peak_limit_ka: Floats = column(
        "number", "A breaker's peak rating, if not by `faults.peak_factor`.", nan, minimum=0, serves="peak"
    )
    setpoint_pu: Floats = ac_column("the voltage that a condenser holds.")
    qmin_mvar: Floats = ac_column("a condenser's least reactive output.", -inf)
    qmax_mvar: Floats = ac_column("a condenser's greatest reactive output.", inf)
