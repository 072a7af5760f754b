"""`formulate`: the master problem in a user's hands."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any
from weakref import WeakValueDictionary

import cvxpy as cp
import numpy as np

from ..base.errors import InputError, Problem
from ..master.constraints.purchases import purchase_variables
from ..master.formulation import Formulation
from ..master.master import Master
from ..master.side_constraints import SideConstraints
from ..master.size import require_manageable
from ..study import Plan, Study, plan_of
from .arguments import as_study

_MADE: WeakValueDictionary[int, cp.Variable] = WeakValueDictionary()  # by any model, and so not by its user


class Model:
    """A study's master problem over all its years, in CVXPY, without fault cuts. `formulate` makes one.

    Attributes:
        study: The study.
        years: Its years, from 1.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.years = study, range(1, study.years + 1)
        self._x = purchase_variables(study, self.years)
        _MADE.update({x.id: x for x in self._x.values()})

    def in_place(self, name: str, year: int) -> cp.Expression:
        """How many of a candidate or measure are in place in a year. In year 0 there are none."""
        names = self.study.investments.name
        items = np.flatnonzero(names == name) if isinstance(name, str) else []
        if not len(items) and not (isinstance(name, str) and name in self.study.candidates.name):
            guess = "".join(f"Did you mean {n!r}? " for n in get_close_matches(str(name), set(names), n=1))
            cure = f"{guess}The names are in study.table('candidates') and study.table('measures')"
            raise InputError(Problem(f"There is no candidate or measure {name!r}", cure))
        whole = isinstance(year, Integral) and not isinstance(year, bool)
        if not whole or not 0 <= (number := self.study.year_number(year)) <= self.study.years:
            raise InputError(
                Problem(f"The study has no year {year!r}", f"Use a year {self.study.year_range()}")
            )
        return cp.sum(self._x[number][items]) if number and len(items) else cp.Constant(0)

    @cached_property
    def problem(self) -> cp.Problem:
        """The whole problem, with every rating and outage. Its value is the cost, in the study's currency."""
        rows = [row for group in self.constraints.values() for row in group]
        return cp.Problem(cp.Minimize(sum(cost for _, cost in self._formulation.costs)), rows)

    @property
    def constraints(self) -> dict[str, list[cp.Constraint]]:
        """The problem's constraints, by the name of their group."""
        return self._formulation.constraints

    @property
    def variables(self) -> dict[str, cp.Variable]:
        """The problem's variables by name, such as `x[year 1]` and `output[year 1]`."""
        return {variable.name(): variable for variable in self.problem.variables()}

    def plan(self) -> Plan:
        """The plan in the variables' values, once a problem on them has been solved."""
        if len(self.study.investments) and any(x.value is None for x in self._x.values()):
            raise InputError(
                Problem("The model has no solution", "Solve model.problem, and check its status")
            )
        return plan_of(self.study, np.array([x.value > 0.5 if x.size else [] for x in self._x.values()]))

    def __repr__(self) -> str:
        return f"<Model of {self.study!r}>"

    @cached_property
    def _formulation(self) -> Formulation:
        page = Master(self.study, "angles").in_full(self._x)
        parts = [
            *(cost for _, cost in page.costs),
            *(row for rows in page.constraints.values() for row in rows),
        ]
        _MADE.update({variable.id: variable for part in parts for variable in part.variables()})
        return page


Constraints = Callable[[Model], Iterable[cp.Constraint] | cp.Constraint]


def formulate(study: Any) -> Model:
    """The master problem of a study over all its years, without fault cuts."""
    checked = as_study(study)
    checked.require_solvable()
    return Model(checked)


def require_solvable(study: Study) -> None:
    """Refuse a study whose input is in doubt, or that is too large."""
    study.require_solvable()
    require_manageable(study)


def compiled(study: Study, constraints: Constraints | None) -> SideConstraints | None:
    """A user's constraints as plain data. The function is called once, here, so it need not be picklable."""
    if constraints is None:
        return None
    example = "lambda model: [model.in_place('A-B', 1) == 0]"
    if not callable(constraints):
        raise InputError(
            Problem(f"constraints is {constraints!r:.60}", f"Give a function, such as {example}")
        )
    model = Model(study)
    given = constraints(model)
    rows = list(given) if isinstance(given, Iterable) and not isinstance(given, cp.Expression) else [given]
    if wrong := [row for row in rows if not isinstance(row, cp.Constraint)]:
        message = f"The function for constraints gave a {type(wrong[0]).__name__}"
        raise InputError(Problem(message, f"Return a list of CVXPY constraints, as in {example}"))
    own = {x.id for x in model._x.values()}
    if used := [v.name() for row in rows for v in row.variables() if v.id in _MADE and v.id not in own]:
        if used[0].startswith("x["):
            cure = "Call in_place on the model that the function is given"
            raise InputError(Problem("A constraint is on the purchases of another model", cure))
        cure = "Use model.in_place and variables of your own, or solve a problem from formulate yourself"
        raise InputError(Problem(f"Constraints may limit the purchases, but not {used[0]}", cure))
    try:
        side = SideConstraints.of(model._x, [rows])
        if side and not side.solvable:
            raise ValueError
        return side
    except (cp.DCPError, cp.SolverError, cp.error.ParameterError, ValueError) as error:
        cure = "Keep them linear (convex cp.abs and cp.maximum will do), with finite numbers of like size"
        raise InputError(
            Problem(f"The constraints do not fit a MILP ({type(error).__name__})", cure)
        ) from error
