"""Rewrite the measured parts of docs/benchmarks.md from one pytest-benchmark run.

    python -m benchmarks.page RUN.json docs/benchmarks.md

A part stands between `<!-- NAME -->` and `<!-- end -->`. One whose benchmarks did not all run is left as
it is, and each that is rewritten ends with a line that says where and when it was measured. In the
parts of `BY_ROW` each row says that itself, and the rows that were not measured again are kept.
"""

import json
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd

from benchmarks import oracle_tables
from benchmarks.runs import FOLDER
from experiments.lab import markdown

Facts = dict[str, Any]

_MOMENTS = 60, 120, 300, 600  # seconds into a long run
_CLUSTERS = 8, 32  # workers


class Measured:
    def __init__(self, path: Path) -> None:
        self.file = json.loads(path.read_text())
        self.runs: Facts = {k: v for b in self.file["benchmarks"] for k, v in b["extra_info"].items()}

    def group(self, name: str) -> list[Facts]:
        found = [b["extra_info"] for b in self.file["benchmarks"] if b["group"] == name]
        if not found:
            raise KeyError(name)
        return found


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return markdown(pd.DataFrame([list(map(str, row)) for row in rows], columns=header)).rstrip()


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s" if seconds < 100 else f"{seconds:.0f} s"
    return f"{seconds * 1e3:.3g} ms"


def millions(value: float | None) -> str:
    return "none" if value is None else f"{value / 1e6:,.3f}"


def gap(run: Facts) -> str:
    return (
        "no plan" if run["objective"] is None else "no bound" if run["gap"] is None else f"{run['gap']:.3%}"
    )


def timing(run: Facts) -> str:
    if run["stopped"]:
        return f"time limit at {duration(run['seconds'])}, gap {gap(run)}"
    return duration(run["seconds"]) + ("" if run["status"] == "optimal" else f", {run['status']} only")


def times(slow: Facts, fast: Facts) -> str:
    ratio = slow["seconds"] / fast["seconds"]
    return f"{'over ' if slow.get('stopped') else ''}{ratio:,.{int(ratio < 20)}f}×"


def when_and_where(measured: Measured) -> str:
    machine = measured.file["machine_info"]
    cpu = f"{machine['cpu']['count']} cores of an {machine['cpu']['brand_raw']} ({machine['system']})"
    return f"Measured on {measured.file['datetime'][:10]}, on {cpu}"


def dated_table(measured: Measured, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cpu = measured.file["machine_info"]["cpu"]
    stamp = f"{measured.file['datetime'][:10]}, {cpu['count']} cores, {cpu['brand_raw']}"
    return table((*header, "measured"), ((*row, stamp) for row in rows))


def with_kept_rows(old: str, new: str) -> str:
    """A row replaces the one with the same first cell. Rows under another header cannot be kept."""
    before, after = old.splitlines(), new.splitlines()
    lines = before + after if before[:1] == after[:1] else after
    return "\n".join({line.split("|")[1]: line for line in lines}.values())


def hardware(measured: Measured) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in measured.runs["case-2"]["versions"].items())
    return f"{when_and_where(measured)}, with {versions}."


def library(measured: Measured) -> str:
    run = measured.runs["library"]
    rows = [
        (
            f"`{r['strategy']}`",
            r["proved"],
            duration(r["proved_seconds"]),
            r["ended"],
            duration(r["ended_seconds"]),
            duration(r["primal_dual_integral"]),
            "" if r["root_gap_closed"] is None else f"{r['root_gap_closed']:.1%}",
            *(r[count] for count in ("best_plan", "safe", "unsafe", "first_plan", "refused")),
        )
        for r in run["summary"]
    ]
    header = ("strategy", "proved", "time", "ended", "time to end", "primal-dual integral", "root gap closed")
    header += ("best plans", "safe", "unsafe", "first plans", "refused")
    return "\n\n".join(
        [
            f"{run['studies']} instances, with {run['time_limit']:g} s for each run.",
            table(header, rows),
            "![The share of instances proved, against time over the fastest](figures/library-profile.png)",
            "![The same for runs that end on the best known plan](figures/library-profile-ended.png)",
        ]
    )


def release(measured: Measured) -> str:
    rts96, others = measured.runs["release-rts96"], measured.runs["release-library"]
    worst = min(others, key=lambda run: run["release"] / run["now"])

    def mean(runs: list[Facts]) -> Facts:
        return {side: geometric_mean(run[side] for run in runs) for side in ("release", "now")}

    rows = {f"rts96, {run['work']}": run for run in rts96} | {
        "**their geometric mean**": mean(rts96),
        f"{len(others)} instances of the library, geometric mean": mean(others),
        f"the one of those that gains least, `{worst['work']}`": worst,
    }
    return table(
        ("work", "1.0.0", "now", "ratio"),
        (
            (work, duration(run["release"]), duration(run["now"]), f"{run['release'] / run['now']:.1f}×")
            for work, run in rows.items()
        ),
    )


def midsize(measured: Measured) -> str:
    rows = [
        (
            f"`{r['work']}`",
            *(f"{r[count]:,}" for count in ("buses", "years", "items")),
            duration(r["release"]),
            duration(r["now"]),
            f"{r['release'] / r['now']:.1f}×",
        )
        for r in measured.group("midsize")
    ]
    return dated_table(measured, ("study", "buses", "years", "on offer", "1.0.0", "now", "ratio"), rows)


def measures(measured: Measured) -> str:
    run = measured.runs["measures"]
    row = run["status"], millions(run["objective"]), millions(run["bound"]), timing(run), run["cuts"]
    return table(("status", "cost, M$", "bound, M$", "time", "cuts"), [row])


def searches(measured: Measured) -> str:
    runs = measured.runs
    one_core = {run["strategy"]: run for run in runs["strategies"]}
    pairs = [
        ("rts96 Case 2", one_core["cover"], "one MILP with the same covers", runs["case-2-monolithic"]),
        ("rts96 Case 2", one_core["cover"], "Eq. 41 in SCIP's single tree", runs["case-2-single-tree"]),
        ("rts96 Case 2, two cores", runs["case-2"], "Eq. 41, default options", runs["case-2-eq-41"]),
        ("rts96 Case 1", one_core["none"], "one MILP", runs["case-1-monolithic"]),
    ]
    rows = [
        (work, timing(ours), against, timing(theirs), times(theirs, ours))
        for work, ours, against, theirs in pairs
    ]
    for name in filter(runs.__contains__, ("ieee24", "south46", "south46-fixed")):
        textbook = {"seconds": runs[name]["textbook_seconds"]}
        rows.append(
            (
                name,
                timing(runs[name]),
                "the textbook model",
                duration(textbook["seconds"]),
                times(textbook, runs[name]),
            )
        )
    return table(("work", "fcTEP", "against", "which took", "ratio"), rows)


def texas(measured: Measured) -> str:
    labels = {
        "texas": "default settings, two cores",
        "texas-hurried": "`--time-limit 15`, two cores",
        "texas-angles": "angle form in one MILP, one core",
    }
    runs = {label: measured.runs[name] for name, label in labels.items()}
    rows = [
        (
            label,
            r["status"],
            millions(r["objective"]),
            millions(r["bound"]),
            timing(r),
            f"{r['peak_mb']:,.0f} MB",
        )
        for label, r in runs.items()
    ]
    return table(("run", "status", "cost, M$", "bound, M$", "time", "memory"), rows)


def first(run: Facts, field: str) -> str:
    seconds = [point["seconds"] for point in run["trace"] if point[field] is not None]
    # A plan that is found only while the run is finishing is in no point of the trace.
    final = run["objective" if field == "incumbent" else field]
    return duration(min(seconds, default=run["seconds"])) if seconds or final is not None else "none"


def gap_at(run: Facts, seconds: float) -> str:
    if seconds > run["seconds"]:
        return ""
    known = [point for point in run["trace"] if point["seconds"] <= seconds]
    return gap(known[-1] | {"objective": known[-1]["incumbent"]}) if known else "no plan"


def over_best_known(run: Facts) -> str:
    if run["objective"] is None or run["best_known"] is None:
        return ""
    return f"{round((run['objective'] - run['best_known']) / 1e6, 3) + 0:+,.3f}"


def large(measured: Measured) -> str:
    rows = [
        (
            f"`{r['work']}`",
            r["status"],
            duration(r["seconds"]),
            millions(r["objective"]),
            over_best_known(r),
            millions(r["bound"]),
            gap(r),
            f"{r['peak_mb']:,.0f} MB",
            f"{r['cpu_seconds'] / r['wall_seconds']:.2f}",
        )
        for r in measured.group("large")
    ]
    header = ("study", "status", "time", "cost, M$", "over the best known, M$", "bound, M$", "gap")
    return dated_table(measured, (*header, "memory", "busy cores"), rows)


def progress(measured: Measured) -> str:
    rows = [
        (f"`{r['work']}`", first(r, "incumbent"), first(r, "bound"), *(gap_at(r, s) for s in _MOMENTS))
        for r in measured.group("large")
    ]
    header = ("study", "first safe plan", "first bound", *(f"gap at {s} s" for s in _MOMENTS))
    return dated_table(measured, header, rows)


def speed_up(run: Facts, workers: int, in_tasks: float) -> float:
    """If the `in_tasks` seconds during which a task ran were spread evenly, and the rest stayed as it is."""
    whole, tasks = run["seconds"], run["task_seconds"]
    return whole / (whole - in_tasks + max(sum(tasks) / workers, *tasks))


def gain(run: Facts, workers: int) -> str:
    """The local search stays on one core, beside the tasks. What is neither takes as long as it did."""
    if not (tasks := run["task_seconds"]):
        return ""
    serial = run["local_search_seconds"]

    def span(count: int) -> float:
        return max((sum(tasks) + serial) / count, serial, *tasks)

    return f"{run['seconds'] / (max(run['seconds'] - span(run['workers']), 0) + span(workers)):.1f}×"


def gains(measured: Measured) -> str:
    rows = [
        (
            f"`{r['work']}`",
            f"{len(r['task_seconds']):,}",
            duration(sum(r["task_seconds"])),
            duration(max(r["task_seconds"], default=0)),
            duration(r["local_search_seconds"]),
            *(gain(r, n) for n in _CLUSTERS),
        )
        for r in measured.group("large")
    ]
    header = (
        "study",
        "tasks",
        "their total",
        "the longest",
        "local search",
        *(f"{n} workers" for n in _CLUSTERS),
    )
    return dated_table(measured, header, rows)


def evaluations(measured: Measured) -> str:
    rows = [
        (
            f"`{r['work']}`",
            duration(r["wall_seconds"]),
            millions(r["objective"]),
            f"{abs(r['objective'] / r['best_known'] - 1):.1e}",
            f"{r['peak_mb']:,.0f} MB",
        )
        for r in measured.group("evaluations")
    ]
    return dated_table(measured, ("study", "whole command", "cost, M$", "relative error", "memory"), rows)


def strategies(measured: Measured) -> str:
    rows = [
        (
            f"`{r['strategy']}`",
            r["status"]
            + (", time limit" if r["stopped"] else "")
            + (", first plan" if r["first_plan"] else ""),
            millions(r["objective"]),
            millions(r["bound"]),
            gap(r),
            duration(r["seconds"]),
            r["solves"],
            f"{r['cuts']:,}" + (f" ({r['uncertified']:,} uncertified)" if r["uncertified"] else ""),
            f"{r['worst_excess_ka']:.3f} kA" if r["worst_excess_ka"] else "none",
        )
        for r in reversed(measured.runs["strategies"])
    ]
    header = (
        "strategy",
        "status",
        "cost, M$",
        "bound, M$",
        "gap",
        "time",
        "solves",
        "cuts",
        "worst true overcurrent",
    )
    return table(header, rows) + "\n\n![Each strategy's convergence](figures/strategies.png)"


def peers(measured: Measured) -> str:
    ours, *others = measured.group("all currents of case9241pegase")
    rows = [
        (
            r["program"],
            duration(r["seconds"]),
            times(r, ours) if r is not ours else "",
            f"{r['peak_mb']:,.0f} MB" if "peak_mb" in r else "",
        )
        for r in (ours, *others)
    ]
    return table(("program", "time", "ratio", "peak memory"), rows)


def earth_currents(measured: Measured) -> str:
    ours, *others = measured.group("single-phase currents")
    rows = [
        (r["program"], duration(r["seconds"]), times(r, ours), f"{r['worst_difference_ka'] * 1e3:.2g} A")
        for r in others
    ]
    header = ("program", "time", "ratio", "greatest difference")
    return table(header, [(ours["program"], duration(ours["seconds"]), "", ""), *rows])


def earth_faults(measured: Measured) -> str:
    alone, both = measured.runs["three-phase"], measured.runs["earth-faults"]
    rows = [
        (types, millions(r["objective"]), timing(r), r["cuts"], times(r, alone) if r is both else "")
        for types, r in (("`3ph`: Case 2", alone), ("`3ph` and `1ph`", both))
    ]
    return table(("types of fault", "cost, M$", "time", "cuts", "ratio"), rows)


def hours(measured: Measured) -> str:
    ours, theirs = measured.runs["hours-priced"], measured.runs["hours-pypsa"]
    peer = (
        f"PyPSA {theirs['version']}",
        f"{ours['rows']:,}",
        millions(theirs["objective"]),
        duration(theirs["seconds"]),
    )
    rows = [(*peer, times(theirs, ours), "", "")]
    longer, (solved, longer_solved) = measured.runs["hours-longer-priced"], measured.runs["hours"]
    for what, run, against in (
        ("evaluate", ours, None),
        ("evaluate", longer, ours),
        ("solve", solved, None),
        ("solve", longer_solved, solved),
    ):
        facts = f"`{what}`", f"{run['rows']:,}", millions(run["objective"]), duration(run["seconds"])
        rows.append(
            (
                *facts,
                times(run, against) if against else "",
                run.get("groups", ""),
                f"{run['peak_mb']:,.0f} MB",
            )
        )
    return table(
        ("run", "rows", "cost, M$", "time", "ratio", "groups", "peak memory"), [rows[1], rows[0], *rows[2:]]
    )


def sizes(measured: Measured) -> str:
    rows = [
        (
            r["case"],
            f"{r['buses']:,}",
            duration(r["seconds"]),
            f"{r['seconds'] / r['buses'] * 1e6:.1f} µs",
            f"{r['added_mb']:.0f} MB",
            f"{r['added_mb'] * 1024 / r['buses']:.1f} kB",
        )
        for r in measured.group("all currents by size")
    ]
    return table(("grid", "buses", "time", "for each bus", "added memory", "for each bus"), rows)


def plans(measured: Measured) -> str:
    rows = []
    for grid in ("case9241pegase", "rts96"):
        runs = measured.group(f"one more plan on {grid}")
        for size in sorted({r["plan_size"] for r in runs}):
            by = {r["oracle"]: r for r in runs if r["plan_size"] == size}
            seconds = (duration(by[kind]["seconds"]) for kind in ("cholesky", "woodbury", "direct"))
            rows.append((grid, size, *seconds, times(by["direct"], by["woodbury"])))
    return table(
        ("grid", "circuits in a plan", "cholesky", "woodbury", "direct", "direct over woodbury"), rows
    )


def walks(measured: Measured) -> str:
    return table(oracle_tables.HEADER, oracle_tables.walk_rows(measured.group("walks"), duration))


def workers(measured: Measured) -> str:
    alone = measured.runs["case-2-one-worker"]
    whole, work, longest = alone["seconds"], sum(alone["task_seconds"]), max(alone["task_seconds"])
    seen = {2: times(alone, measured.runs["case-2"])}
    rows = [(n, f"{speed_up(alone, n, work):.1f}×", seen.get(n, "")) for n in (2, 4, 8, 16)]
    parts = (
        f"With one worker, Case 2 spends {work / whole:.0%} of its time in {alone['solves']} solves, "
        f"and {longest / whole:.0%} in the longest."
    )
    return parts + "\n\n" + table(("workers", "speed-up at best", "measured"), rows)


BY_ROW = midsize, large, progress, gains, evaluations
PARTS: dict[str, Callable[[Measured], str]] = {
    part.__name__: part
    for part in (
        hardware,
        library,
        release,
        measures,
        searches,
        texas,
        strategies,
        peers,
        earth_currents,
        earth_faults,
        hours,
        sizes,
        plans,
        walks,
        workers,
        *BY_ROW,
    )
}
FIGURES = {
    "strategies": {"strategies/compare.png": "strategies.png"},
    "library": {f"library/{stem}.png": f"library-{stem}.png" for stem in ("profile", "profile-ended")},
}


def main(run: Path, page: Path) -> None:
    measured, contents = Measured(run), {}
    for name, part in PARTS.items():
        with suppress(KeyError):
            dated = part in (hardware, *BY_ROW)
            contents[name] = part(measured) + ("" if dated else f"\n\n{when_and_where(measured)}.")
    for name in contents:
        for source, target in FIGURES.get(name, {}).items():
            shutil.copy(FOLDER / source, page.parent / "figures" / target)

    def rewritten(match: re.Match[str]) -> str:
        name, old = match.groups()
        if name not in contents:
            return match[0]
        new = with_kept_rows(old, contents[name]) if PARTS[name] in BY_ROW else contents[name]
        return f"<!-- {name} -->\n{new}\n<!-- end -->"

    page.write_text(
        re.sub(r"<!-- (\w+) -->\n(.*?)<!-- end -->", rewritten, page.read_text("utf-8"), flags=re.S), "utf-8"
    )
    print(f"Rewritten: {', '.join(contents) or 'nothing'}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
