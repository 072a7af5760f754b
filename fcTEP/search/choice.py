"""Which search a run takes."""

import numpy as np

from ..base.errors import InputError, Problem
from ..master.constraints.dispatch import commitments_in
from ..master.size import by_rows
from ..solvers import lp_tree, solving
from .run import Run


def chosen_search(run: Run) -> str:
    """`auto` splits the years where it can. Where it cannot, cuts are cheapest inside one tree."""
    name = run.options.search
    if name == "by-year" and run.rules.span_years:
        message = "The search by-year cannot keep investment.budget_per_year, or constraints that span years"
        raise InputError(Problem(message, "Use the search auto, monolithic or branch-and-cut"))
    if name != "auto":
        return name
    in_turns = run.master.form == "cuts" and run.options.solver == solving.HIGHS
    if (len(run.years) > 1 or in_turns or by_rows(run.study)) and not run.rules.span_years:
        return "by-year"
    if not run.separator.may_cut or run.options.solver != solving.HIGHS:
        return "monolithic"
    # A strategy that lists its covers beforehand needs few rounds, and a large tree is better left to HiGHS.
    few_rounds = run.separator.strategy._lists_by_size
    return "monolithic" if few_rounds and not fits_own_tree(run, len(run.years)) else "branch-and-cut"


def fits_own_tree(run: Run, years: int) -> bool:
    """Whether so many years have few enough choices, before any model is built."""
    commitments = 0 if by_rows(run.study) else commitments_in(run.study, run.years[-1])
    choices = np.count_nonzero(run.rules.low[-1] < run.rules.high[-1]) + commitments
    return run.options.solver == solving.HIGHS and years * int(choices) <= lp_tree.MOST_CHOICES
