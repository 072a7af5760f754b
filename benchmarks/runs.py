"""Whole runs of `fctep`, each in a process of its own, and the facts that the tables need of them."""

import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import fcTEP

FOLDER = Path("out/bench")

_SAMPLE_SECONDS = 0.25


def facts(result: fcTEP.Result) -> dict[str, Any]:
    return {
        "strategy": result.strategy,
        "search": result.search,
        "status": result.status,
        "stopped": result.stopped,
        "first_plan": result.first_plan,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "solves": result.effort.master_solves,
        "local_search_seconds": result.effort.local_search_seconds,
        "task_seconds": result.effort.task_seconds,
        "cuts": len(result.cuts),
        "uncertified": sum(not cut.certified for cut in result.cuts) if result.exact else 0,
        "worst_excess_ka": max((v.current_ka - v.limit_ka for v in result.violations), default=0.0),
        "versions": result.versions,
    }


def solve(name: str, study: str | Path, *options: str, code: Path | None = None) -> dict[str, Any]:
    """`code` is a folder with another fcTEP."""
    result, used = run("solve", name, study, *options, code=code)
    return facts(result) | used


def run(
    command: str, name: str, study: str | Path, *options: str, code: Path | None = None
) -> tuple[fcTEP.Result, dict[str, float]]:
    """A command's result, and what its processes used."""
    out, study = (FOLDER / name).resolve(), Path(study).resolve() if Path(study).exists() else study
    shutil.rmtree(out, ignore_errors=True)
    words = [sys.executable, "-m", "fcTEP", command, str(study), "--out", str(out), *options]
    process = psutil.Popen(words + ["--quiet"] * (command == "solve"), stdout=subprocess.DEVNULL, cwd=code)
    used = usage(process)
    if process.returncode not in (0, 1) or not (out / "result.json").exists():
        raise RuntimeError(f"The run {name} failed, with exit status {process.returncode}")
    return fcTEP.read_result(out), used


def usage(process: psutil.Popen) -> dict[str, float]:
    """Samples a process and its descendants until it ends. `peak_mb` is the most that they held together."""
    started, peak, cpu = time.perf_counter(), 0, 0.0
    while True:
        with suppress(psutil.Error):
            tree = [process, *process.children(recursive=True)]
            peak = max(peak, sum(p.memory_info().rss for p in tree))
            # The third and fourth are the times of children that have ended.
            cpu = max(cpu, sum(sum(p.cpu_times()[:4]) for p in tree))
        if process.poll() is not None:
            break
        time.sleep(_SAMPLE_SECONDS)
    return {"wall_seconds": time.perf_counter() - started, "cpu_seconds": cpu, "peak_mb": peak / 2**20}
