"""`fault_currents`, which needs no optimisation library."""

import warnings
from typing import TYPE_CHECKING, Any

from ..faults import make_oracle
from ..faults.audit import KINDS, Audit, audit
from ..study import schedule_of
from .arguments import as_plan, as_study, checking_types

if TYPE_CHECKING:
    import pandas as pd


@checking_types
def fault_currents(
    study: Any, plan: Any = None, *, oracle: str = "auto", all: bool = False
) -> "pd.DataFrame":
    """The columns `bus`, `year`, `current_ka` and `limit_ka`: for year 0, and with a plan for every year.

    `all` adds `fault_type`, `peak_ka` and `minimum_mva`. One that lacks data stays empty, with a warning.
    """
    import pandas as pd

    checked = audit_plan(study, plan, oracle, every=all)
    for gap in checked.gap_notes():
        warnings.warn(gap, stacklevel=3)
    return pd.DataFrame(checked.columns(duties=all))


def audit_plan(study: Any, plan: Any, oracle: str, *, every: bool = False) -> Audit:
    study = as_study(study)
    schedule = None if plan is None else schedule_of(study, as_plan(plan, study))
    return audit(make_oracle(study, oracle), schedule, KINDS if every else None)
