"""What an AC check found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..study import Plan, Study

if TYPE_CHECKING:
    import pandas as pd

DISPATCHES = ("planned", "stored")

_COLUMNS = {
    "years": "status load_mw shed_mw losses_mw min_voltage_pu max_voltage_pu voltage_violations "
    "max_loading_percent overloads mean_dc_error_mw max_dc_error_mw peak",
    "buses": "bus voltage_pu angle_deg vmin_pu vmax_pu violation load_mw load_mvar",
    "branches": "branch from_bus to_bus from_mw from_mvar to_mw to_mvar flow_mva rating_mva loading_percent "
    "violation loss_mw dc_flow_mw dc_error_mw",
    "generators": "generator bus output_mw output_mvar qmin_mvar qmax_mvar setpoint_pu at_limit",
}
COLUMNS = {name: ("year", *own.split(), "calendar_year", "scenario") for name, own in _COLUMNS.items()}
"""Of each table. A study without a start year, scenarios or profiles lacks the column for it."""


class Finding(NamedTuple):
    year: int
    scenario: str
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class AcRecord:
    study: Study
    plan: Plan
    dispatch: str  # planned or stored
    years: "pd.DataFrame"  # a row for each load flow
    buses: "pd.DataFrame"
    branches: "pd.DataFrame"
    generators: "pd.DataFrame"  # and the ends of DC links
    findings: tuple[Finding, ...]  # no convergence, load that is cut off, and sources beyond their limits
    assumptions: tuple[str, ...]  # what stood in for missing AC data

    @property
    def within_limits(self) -> bool:
        """Whether every load flow converged, and keeps every limit."""
        return bool((self.years["status"] == "within-limits").all())

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.years["status"].value_counts().items())
        return f"<AC check of {self.study.name!r}: {counts}>"
