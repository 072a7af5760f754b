"""From a study and a plan to the tables of an AC check."""

from typing import Any

import numpy as np
import pandas as pd

from ...records.ac_record import COLUMNS, AcRecord, Finding
from ...study import Plan, Study
from ...study.ac import voltage_limits_pu
from .assumptions import assumptions
from .cases import planned_cases, stored_cases
from .findings import findings
from .network import BASE_MVA
from .solution import Solution, solve

_VOLTAGE_TOLERANCE_PU = 1e-4
_LOADING_TOLERANCE_PERCENT = 0.01
_NO_DISPATCH = (
    "No DC dispatch serves this load, so there is nothing to check. Give a plan that does with --plan, or "
    "check the file's own outputs with --dispatch stored."
)


def check(study: Study, plan: Plan, dispatch: str) -> AcRecord:
    cases = list(stored_cases(study) if dispatch == "stored" else planned_cases(study, plan))
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    found, pressed = [], 0
    for case in cases:
        tables, texts = {}, [_NO_DISPATCH]
        summary: dict[str, Any] = {"status": "no-dispatch", "load_mw": case.grid.buses.load_mw.sum()}
        if case.dispatch is not None:
            solution = solve(case.grid, case.dispatch)
            texts, pressed = list(findings(solution, case.dispatch)), max(pressed, solution.pressed.sum())
            summary |= {"status": "no-convergence", "shed_mw": case.dispatch.shed_mw}
            if solution.live.any() or not solution.failures:
                tables = {name: table(solution) for name, table in _TABLES.items()}
            if not solution.failures:
                summary |= _summary(tables["buses"], tables["branches"], bool(texts))
        found += [Finding(case.year, case.scenario, text) for text in texts]
        keys = {"year": case.year, "calendar_year": study.calendar_year(case.year), "scenario": case.scenario}
        for name, table in (tables | {"years": pd.DataFrame([summary | {"peak": case.peak}])}).items():
            parts[name] += [table.assign(**keys)] if len(table) else []
    unused = ["calendar_year"] * (not study.start_year) + ["scenario"] * (not study.scenarios)
    unused += ["peak"] * (study.profiles is None)
    frames = {
        name: pd.concat(parts[name] or [pd.DataFrame()], ignore_index=True).reindex(
            columns=[column for column in columns if column not in unused]
        )
        for name, columns in COLUMNS.items()
    }
    assumed = (*assumptions(cases, int(pressed)), *study.ac_notes)
    return AcRecord(study, plan, dispatch, findings=tuple(found), assumptions=assumed, **frames)


def _buses(solution: Solution) -> pd.DataFrame:
    """A bus that no source reaches has a row with no voltage. Star points have none."""
    grid, live = solution.network.study, solution.live
    buses, (least, most) = grid.buses, voltage_limits_pu(grid.buses)
    voltage_pu = np.where(live, np.abs(solution.v), np.nan)
    load = solution.network.drawn(solution.v) * live * BASE_MVA
    low, high = voltage_pu < least - _VOLTAGE_TOLERANCE_PU, voltage_pu > most + _VOLTAGE_TOLERANCE_PU
    columns = {
        "bus": buses.bus,
        "voltage_pu": voltage_pu,
        "angle_deg": np.where(live, np.angle(solution.v, deg=True), np.nan),
        "vmin_pu": least,
        "vmax_pu": most,
        "violation": np.select([low, high], ["low", "high"], ""),
        "load_mw": load.real,
        "load_mvar": load.imag,
    }
    return pd.DataFrame(columns)[~buses.internal]


def _branches(solution: Solution) -> pd.DataFrame:
    grid, (sent, returned) = solution.network.study, solution.flows()
    branches = grid.branches
    mva, rating = np.maximum(np.abs(sent), np.abs(returned)), branches.rating_mw
    rating = np.where(np.isinf(rating), np.nan, rating)
    columns = {
        "branch": branches.name,
        "from_bus": grid.buses.bus[branches.from_bus],
        "to_bus": grid.buses.bus[branches.to_bus],
        "from_mw": sent.real,
        "from_mvar": sent.imag,
        "to_mw": returned.real,
        "to_mvar": returned.imag,
        "flow_mva": mva,
        "rating_mva": rating,
        "loading_percent": 100 * mva / rating,
        "violation": np.where(100 * mva / rating > 100 + _LOADING_TOLERANCE_PERCENT, "overload", ""),
        "loss_mw": (sent + returned).real,
        "dc_flow_mw": solution.dc_flow_mw,
        "dc_error_mw": solution.dc_flow_mw - (sent - returned).real / 2,
    }
    return pd.DataFrame(columns)[branches.in_service & solution.live[branches.from_bus]]


def _generators(solution: Solution) -> pd.DataFrame:
    sources = solution.sources
    columns = {
        "generator": sources.name,
        "bus": solution.network.study.buses.bus[sources.bus],
        "output_mw": solution.power.real,
        "output_mvar": solution.power.imag,
        "qmin_mvar": np.where(np.isinf(sources.qmin_mvar), np.nan, sources.qmin_mvar),
        "qmax_mvar": np.where(np.isinf(sources.qmax_mvar), np.nan, sources.qmax_mvar),
        "setpoint_pu": np.where(sources.holds | solution.pressed, sources.setpoint_pu, np.nan),
        "at_limit": np.array(["", "qmax", "qmin"])[solution.limit],
    }
    return pd.DataFrame(columns)[sources.on & solution.live[sources.bus]]


_TABLES = {"buses": _buses, "branches": _branches, "generators": _generators}


def _summary(buses: pd.DataFrame, branches: pd.DataFrame, other_findings: bool) -> dict[str, Any]:
    beyond, overloads = ((table["violation"] != "").sum() for table in (buses, branches))
    return {
        "status": "beyond-limits" if beyond or overloads or other_findings else "within-limits",
        "losses_mw": branches["loss_mw"].sum(),
        "min_voltage_pu": buses["voltage_pu"].min(),
        "max_voltage_pu": buses["voltage_pu"].max(),
        "voltage_violations": beyond,
        "max_loading_percent": branches["loading_percent"].max(),
        "overloads": overloads,
        "mean_dc_error_mw": branches["dc_error_mw"].abs().mean(),
        "max_dc_error_mw": branches["dc_error_mw"].abs().max(),
    }
