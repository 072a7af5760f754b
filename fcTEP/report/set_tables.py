"""Several runs as one table, and what that table says."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..base.names import counted
from ..records.record import Record
from . import highlights, phrases
from .phrases import Verdict

_COLUMNS = {
    "status": object,
    "exact": "boolean",
    "stopped": object,
    "cost": float,
    "bound": float,
    "gap": float,
    "seconds": float,
    "solves": "Int64",
    "cuts": "Int64",
}
_WORST = {"current": "worst_overcurrent_ka", "peak": "worst_peak_excess_ka", "minimum": "worst_shortfall_mva"}
_MARKUP = re.compile(r"[\\`*_\[\]<>|$&~]")


def comparison_frame(records: Sequence[Record], refused: Sequence[tuple[str, str, str]]) -> pd.DataFrame:
    rows = [{"strategy": r.strategy, "search": r.search, **_row(r), "note": _origin(r)} for r in records]
    rows += [{"strategy": s, "search": how, "status": "refused", "note": why} for s, how, why in refused]
    return _frame(rows, {"strategy": object, "search": object, **_columns(records), "note": object})


def _origin(record: Record) -> str | None:
    """A strategy should not get the credit for a plan that any would have had. A proof is its own."""
    proved = ", which the strategy then proved" if record.status == "optimal" else ""
    return f"the search's first plan{proved}" if record.first_plan else None


def sweep_frame(limits_ka: Sequence[float], records: Sequence[Record]) -> pd.DataFrame:
    rows = [{"limit_ka": limit, **_row(record)} for limit, record in zip(limits_ka, records, strict=True)]
    frame = _frame(rows, {"limit_ka": float, **_columns(records)})
    frame.insert(frame.columns.get_loc("cost") + 1, "extra_cost", frame["cost"] - frame["cost"].min())
    return frame


def comparison_verdict(labels: Sequence[str], records: Sequence[Record]) -> Verdict:
    runs = dict(zip(labels, records, strict=True))
    if proved := {label: run for label, run in runs.items() if run.status == "optimal" and run.exact}:
        label = min(proved, key=lambda label: proved[label].seconds)
        return Verdict(
            f"{len(proved)} of {counted(len(runs), 'run')} proved the optimum, "
            f"{phrases.money(min(run.objective or 0.0 for run in proved.values()))}",
            f"The first to prove it was {label}, in {phrases.duration(proved[label].seconds)}.",
            "good",
        )
    if safe := {label: run.objective for label, run in runs.items() if _is_safe(run)}:
        label = min(safe, key=lambda label: safe[label] or 0.0)
        cost = phrases.money(safe[label])
        origin = f"the search's first plan under {label}" if runs[label].first_plan else label
        detail = f"The cheapest plan within the fault limits costs {cost}, from {origin}."
        return Verdict("No run proved an optimum", detail, "caution")
    if any(run.status == "infeasible" and run.exact for run in records):
        return phrases.NO_PLAN_EXISTS
    return Verdict("No run found a plan within the fault limits", "It is not proved that none exists.", "bad")


def sweep_verdict(limits_ka: Sequence[float], records: Sequence[Record]) -> Verdict:
    runs = sorted(zip(limits_ka, records, strict=True), key=lambda run: run[0])
    safe = [(limit, run) for limit, run in runs if _is_safe(run)]
    if not safe:
        return Verdict("No safe plan at any of these limits", "The reports of the runs say why.", "bad")
    ends = dict((safe[0], safe[-1]))
    costs = " and ".join(f"{phrases.money(r.objective)} at {phrases.plain(ka)} kA" for ka, r in ends.items())
    unproved = sum(not run.exact or run.status not in ("optimal", "infeasible") for run in records)
    proof = f"{counted(unproved, 'run has', 'runs have')} no proof." if unproved else "All runs are proved."
    headline = f"Of these limits, the lowest with a safe plan is {phrases.plain(safe[0][0])} kA"
    return Verdict(headline, f"The plan costs {costs}. {proof}", "caution" if unproved else "good")


def markdown(frame: pd.DataFrame) -> str:
    """A pipe table in which a name is never markup."""
    frame = phrases.without_blank_columns(frame)
    numeric = phrases.numeric_columns(frame)
    rows = [[phrases.heading(column) for column in frame.columns], *phrases.cells(frame)]
    rows = [[_MARKUP.sub(r"\\\g<0>", phrases.printable(cell)) for cell in row] for row in rows]
    rows.insert(1, ["---:" if column in numeric else "---" for column in frame.columns])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _is_safe(record: Record) -> bool:
    return record.objective is not None and not record.violations


def _columns(records: Sequence[Record]) -> dict[str, Any]:
    """Those of further duties only where a study has them."""
    topics = {"current"}.union(*(record.study.topics for record in records))
    fallbacks = {"fallback_cuts": "Int64"} if len(topics) > 1 else {}
    return _COLUMNS | fallbacks | {column: float for kind, column in _WORST.items() if kind in topics}


def _row(record: Record) -> dict[str, Any]:
    own = {name: getattr(record, name) for name in ("status", "exact", "stopped", "bound", "gap", "seconds")}
    return own | {
        "cost": record.objective,
        "solves": record.effort.master_solves,
        "cuts": len(record.cuts),
        "fallback_cuts": record.effort.fallback_cuts,
        **{column: highlights.worst_excess(record, kind) for kind, column in _WORST.items()},
    }


def _frame(rows: list[dict[str, Any]], types: dict[str, Any]) -> pd.DataFrame:
    columns = {name: pd.Series([row.get(name) for row in rows], dtype=t) for name, t in types.items()}
    return pd.DataFrame(columns)
