"""What a checkpoint holds is trusted only where it still holds."""

from contextlib import suppress
from hashlib import sha256
from math import inf

import numpy as np

from ..analysis.final_check import leeway
from ..runtime.clock import Clock, Stopped
from .run import Run

_REVISION = 1
"""Raise it with any correction to cuts, bounds or prices that `basis_of` cannot see."""


def basis_of(run: Run) -> str:
    """A digest of what the study's tables were turned into, which a later release may correct."""
    study, arrays = run.study, [np.array([_REVISION])]
    for modes in (run.master.modes, run.master.emergency_modes):
        arrays += [modes.reactance, modes.shift, modes.low, modes.high]
    arrays += [study.limits_ka(), *map(study.peak_load_mw, run.years)]
    if np.isfinite(study.limits_ka()).any():
        for network in dict.fromkeys(n for year in run.years for n in run.separator.oracle.networks(year)):
            wiring = network.wiring
            arrays += [network.scale_ka, wiring.shunt_y, wiring.injection, wiring.bought_y]
            arrays += [
                part for series in (wiring.fixed, wiring.switches) for part in (series.y, series.ratio)
            ]
    if run.constrained:
        milp = run.purchases_alone.milp
        arrays += [milp.matrix.data, milp.matrix.indices, milp.matrix.indptr, milp.row_low, milp.row_high]
        arrays += [milp.low, milp.high, milp.integer]
    digest = sha256()
    for values in arrays:  # in single precision, so that another machine's round-off is no change
        digest.update(np.nan_to_num(values.astype(np.complex64) + 0).tobytes())
    return digest.hexdigest()


def check_again(run: Run, clock: Clock) -> None:
    """Before a search: price the stored plan, and forget what was proved if its basis has changed."""
    memory, stored = run.memory, run.memory.basis
    with run.timed_by(clock):
        memory.basis = "unknown"
        with suppress(Stopped):
            memory.basis = basis_of(run)
        run.prices.expect(memory.watched)
        if stored is not None and (stored != memory.basis or stored == "unknown" or not _holds(run, clock)):
            run.distrust_memory()
            run.notes.append(
                "The checkpoint comes from an earlier release, or the currents, flows or constraints behind "
                "it have changed. Its cuts and bounds were dropped, and its best plan was checked again."
            )
        with suppress(Stopped):
            _try_the_doubtful(run, clock)


def _holds(run: Run, clock: Clock) -> bool:
    """Whether the best plan is still safe, and costs what was stored, as far as time allows to tell."""
    for year, known in enumerate(run.best or (), 1):
        if not run.separator.accepts(known.state, year):
            return False
        if known.on is not None and known.point is None:
            price = run.prices.of(year, known.state, clock, on=known.on)
            if price.point is None or clock.stopped:
                return bool(clock.stopped)
            floor, slack = (
                run.memory.years[year - 1].look_up(known.state, known.state)[0],
                leeway(run.study, [price.point]),
            )
            if not floor - slack <= price.cost <= known.cost + slack:
                return False
            run.keep([price.point])
    return True


def _try_the_doubtful(run: Run, clock: Clock) -> None:
    schedule = run.memory.doubtful
    if schedule is None:
        return
    if not run.separator.checks:  # its first cuts are its model
        run.add_cuts(run.separator.initial_cuts())
    if run.allows(schedule, run.years) and run.meets_constraints(schedule, clock):
        prices = [run.prices.of(year, schedule[year - 1], clock, run.gap) for year in run.years]
        if any(price.point is None and price.bound < inf for price in prices):
            raise Stopped
        run.keep(price.point for price in prices if price.point is not None)
    run.memory.doubtful = None
