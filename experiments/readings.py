"""Where the paper leaves room for two readings, does the other one work? And can rounding explain Table 4?"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

import fcTEP
from experiments.grids import PUBLISHED, published_plan
from experiments.lab import Lab, Pairs, launch, parser_for
from fcTEP import Cut, Study

CASES = (1, 2, 3)
HALF_A_DIGIT = 0.005  # Table A4 prints X″d to two decimals


def run(lab: Lab) -> None:
    study = fcTEP.read_study("rts96")
    printed, machines = study.generators.xdss_pu, study.table("generators")
    fit = least_squares(
        lambda xdss_pu: table_4_errors(study.with_tables(generators=machines.assign(xdss_pu=xdss_pu))),
        printed,
        bounds=(printed - HALF_A_DIGIT, printed + HALF_A_DIGIT),
        ftol=1e-3,
    )
    errors = {"as printed": table_4_errors(study), "fitted": fit.fun}
    lab.table(
        "reactances",
        [
            {"X″d": label, "Mean error": f"{abs(e).mean():.2%}", "Worst": f"{abs(e).max():.2%}"}
            for label, e in errors.items()
        ],
    )

    bus, current_ka = highest_estimate(study, published_plan(3))
    lab.text("table3", f"With CF_A = CF_B = 1, the plan of Table 3 puts bus {bus} at {current_ka:.3f} kA.\n")

    narrow = study.with_settings({"operation.angle_limit_deg": 30})
    grown = study.with_tables(buses=study.table("buses").eval("load_mw = 1.1 * load_mw"))
    results = {"CF_A = CF_B = 1": fcTEP.solve(study, UnitFactors(), workers=1)}
    for case in CASES:
        results[f"±30°, the paper's Case {case}"] = lab.evaluate(
            f"angles {case}", narrow, published_plan(case)
        )
    results["Growth from year 1"] = lab.solve("growth from year 1", grown, "cover")
    lab.table(
        "readings",
        [{"Reading": label, "Status": r.status, "Why": " ".join(r.reasons)} for label, r in results.items()],
    )


def table_4_errors(study: Study) -> np.ndarray:
    """Our currents for the paper's plans, as shares of the printed ones, less one."""
    printed = pd.read_csv(PUBLISHED / "table4.csv", dtype={"bus": str})
    plans = {case: PUBLISHED / f"plan-case{case}.csv" for case in CASES}
    ours = pd.concat(fcTEP.fault_currents(study, plan).assign(case=case) for case, plan in plans.items())
    both = printed.merge(ours, on=["case", "bus", "year"], suffixes=("_printed", ""), validate="1:1")
    return (both["current_ka"] / both["current_ka_printed"] - 1).to_numpy()


def unit_factor_model(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 6 with CF_A = CF_B = 1: the standing currents, and the 1/z that each candidate adds at its ends."""
    lines = study.candidates
    rises_pu = np.zeros((len(study.buses), len(lines)))
    for end in lines.from_bus, lines.to_bus:
        rises_pu[end, np.arange(len(lines))] = 1 / np.hypot(lines.r_pu, lines.x_pu)
    base_ka = study.base_mva / (np.sqrt(3) * study.buses.kv)
    return fcTEP.fault_currents(study)["current_ka"].to_numpy(), base_ka[:, None] * rises_pu


def highest_estimate(study: Study, plan: Pairs) -> tuple[str, float]:
    """The bus that this model puts highest once the whole plan is built, and its current."""
    built = Counter(name for name, _ in plan)
    standing_ka, rises_ka = unit_factor_model(study)
    estimates_ka = standing_ka + rises_ka @ [built[name] for name in study.candidates.name]
    return str(study.buses.bus[estimates_ka.argmax()]), float(estimates_ka.max())


class UnitFactors(fcTEP.OwnModel):
    """Keeps those estimates within the limits, and looks at no true current."""

    def initial_cuts(self, oracle: fcTEP.Oracle) -> Iterator[Cut]:
        study = cast(Study, oracle.study)
        standing_ka, rises_ka = unit_factor_model(study)
        rows = rises_ka[:, study.investments.row]
        for bus, row, room_ka in zip(study.buses.bus, rows, study.limits_ka() - standing_ka, strict=True):
            if row.sum() > room_ka:
                items = np.flatnonzero(row)
                yield Cut(tuple(items), tuple(row[items]), room_ka, bus=str(bus))


if __name__ == "__main__":
    launch(run, parser_for("readings", __doc__))
