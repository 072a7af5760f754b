"""What a checkpoint holds is trusted only where it still holds."""

from contextlib import suppress
from hashlib import sha256
from math import inf
from typing import Any

import numpy as np

from ..analysis.final_check import leeway
from ..master.side_constraints import SideConstraints
from ..records.memory import YearMemory
from ..runtime.clock import Clock, Stopped
from .run import Run

_REVISION = 1
"""Raise it with any correction to cuts, bounds or prices that `basis_of` cannot see."""


def basis_of(run: Run) -> str:
    """A digest of what the study's tables were turned into, which a later release may correct."""
    study, arrays = run.study, [np.array([_REVISION, *str(run.separator.strategy.fingerprint).encode()])]
    for modes in (run.master.modes, run.master.emergency_modes):
        arrays += [modes.reactance, modes.shift, modes.low, modes.high]
    arrays += [study.limits_ka(), *map(study.peak_load_mw, run.years)]
    arrays += [criterion.limits_ka() for criterion in run.separator.oracle.criteria[1:]]
    arrays += run.separator.oracle.fault_data()
    if run.rules.of_strategy:
        arrays += _arrays(run.rules.of_strategy)
    digest = sha256()
    for values in arrays:  # in single precision, so that another machine's round-off is no change
        digest.update(np.nan_to_num(values.astype(np.complex64) + 0).tobytes())
    for values in _arrays(run.rules.users) if run.rules.users else ():  # here the last digit counts
        digest.update((values + 0.0).tobytes())
    return digest.hexdigest()


def _arrays(side: SideConstraints) -> list[Any]:
    milp, rows = side.milp, side.milp.matrix
    bounds = [milp.row_low, milp.row_high, milp.low, milp.high]
    return [rows.data, rows.indices, rows.indptr, *bounds, milp.integer]


def check_again(run: Run, clock: Clock) -> None:
    """Before a search: price the stored plan, and forget what was proved if its basis has changed."""
    memory, stored = run.memory, run.memory.basis
    with run.timed_by(clock):
        memory.basis = "unknown"
        with suppress(Stopped):
            memory.basis = basis_of(run)
        run.prices.expect(memory.watched)
        if stored is not None and (stored != memory.basis or stored == "unknown" or not _holds(run, clock)):
            if chain := memory.plan is None and memory.best_chain():
                memory.plan = np.array([known.state for known in chain])
            memory.years = [YearMemory() for _ in run.years]
            run.go_back_to(0, -inf)
            run.journal.notes.append(
                "The checkpoint comes from an earlier release, or the currents, flows, constraints or "
                "strategy behind it have changed. Its cuts and bounds were dropped, and its plan was retried."
            )
        with suppress(Stopped):
            _try_the_stored_plan(run, clock)


def _holds(run: Run, clock: Clock) -> bool:
    """Whether the best plan is still safe, and costs what was stored, as far as time allows to tell."""
    for year, known in enumerate(run.best.states, 1):
        if not run.separator.accepts(known.state, year):
            return False
        if known.on is not None and known.point is None:
            price = run.prices.of(year, known.state, clock, on=known.on, whole=True)
            if price.point is None or clock.stopped:
                return bool(clock.stopped)
            floor = run.memory.years[year - 1].look_up(known.state, known.state)[0]
            slack = leeway(run.study, [price.point])
            if not floor - slack <= price.cost <= known.cost + slack:
                return False
            # On many rows, a search holds no dispatch.
            run.best.keep(filter(None, [run.prices.of(year, known.state, clock.within(0.0)).point]))
    return True


def _try_the_stored_plan(run: Run, clock: Clock) -> None:
    schedule, rules = run.memory.plan, run.rules
    if schedule is None or run.best:
        return
    if not run.separator.checks:  # its first cuts are its model
        run.pool.add(run.separator.initial_cuts())
    allowed = rules.allow_states(schedule, run.years) and rules.allow_purchases(schedule)
    if allowed and rules.allow_by_strategy(schedule, clock):
        prices = [run.prices.of(year, schedule[year - 1], clock, run.gap) for year in run.years]
        if any(price.point is None and price.bound < inf for price in prices):
            raise Stopped
        run.best.keep(price.point for price in prices if price.point is not None)
    if not run.best:
        run.memory.plan = None
