"""The paper's Case 1."""

from ..cuts.strategy import OwnModel


class NoLimit(OwnModel):
    """Plans as if there were no fault limits."""

    name = "none"
    duties = None
    note = "Fault limits were ignored in choosing the plan."
