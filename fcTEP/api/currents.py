"""`fault_currents`, which needs no optimisation library."""

from typing import TYPE_CHECKING, Any

from ..faults import make_oracle
from ..faults.audit import Audit, audit
from ..study import schedule_of
from .arguments import as_plan, as_study, checking_types

if TYPE_CHECKING:
    import pandas as pd


@checking_types
def fault_currents(study: Any, plan: Any = None, *, oracle: str = "auto") -> "pd.DataFrame":
    """The columns `bus`, `year`, `current_ka` and `limit_ka`: for year 0, and with a plan for every year."""
    import pandas as pd

    return pd.DataFrame(audit_plan(study, plan, oracle).columns())


def audit_plan(study: Any, plan: Any, oracle: str) -> Audit:
    study = as_study(study)
    return audit(
        make_oracle(study, oracle), None if plan is None else schedule_of(study, as_plan(plan, study))
    )
