"""Where the load can be served but no plan is safe: which fault limits block, and by how much."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from ..analysis.breaches import worst_breaches
from ..analysis.shortfall_text import at_least, purchases_named, years_named
from ..base.arrays import Bools
from ..base.names import counted, listed
from ..faults import Oracle
from ..faults.criteria.criterion import Breach
from ..runtime.clock import Stopped
from ..study import Cut, Study
from .probe import FaultLimits, Probe, Question, minimal

_SHOWN, _SHOWN_STANDING, _MOST_LISTED = 5, 3, 30
_NEARER = 0.999  # of a current over its limit: the step by which a nearer plan is asked for
_MOST_STEPS, _STEP_SECONDS = 20, 10.0


def blocking_limits(probe: Probe, limits: FaultLimits, oracle: str) -> Iterator[str]:
    """The cuts of `limits` must leave no plan."""
    study, cuts = probe.study, limits.pool.cuts
    years = minimal(range(1, study.years + 1), lambda some: probe.blocks(Question(sorted(some), cuts=cuts)))
    buses = blocking_buses(probe, Question(years), limits)
    when = years_named(study, years) + " together" * (len(years) > 1)
    what, verb = ("the fault duties", "rule") if study.topics else ("the fault limit", "rules")
    where = buses_named(study, buses)
    yield f"The load can be served, but {what} at {where} {verb} out every plan for {when}."
    yield from standing(limits.separator.oracle, buses, years)
    if nearest := _nearest(probe, limits.separator.oracle, oracle):
        schedule, found, proved = nearest
        which = "The plan that comes nearest to the limits" if proved else "The nearest plan that was found"
        yield f"{which} buys {purchases_named(study, schedule)}, and breaks {counted(len(found), 'limit')}."
        yield from (_cure(study, breach) for breach in found[:_SHOWN])
        if rest := [f"{study.buses.label(b.bus)} with {b.current()}" for b in found[_SHOWN:]]:
            yield f"The rest are at bus {listed(rest, _MOST_LISTED, 'and')}."
        if any(breach.over for breach in found):
            yield (
                "Other candidates may also help, or a reactor, limiter or split in measures.csv. "
                "`fctep propose` offers measures with --breaker-cost or --reactor-cost."
            )


def blocking_buses(probe: Probe, question: Question, limits: FaultLimits) -> list[int]:
    """Some buses whose cuts together block: all that do so whatever is bought, or else as few as will do."""
    cuts = [cut for cut in limits.pool.cuts if any(map(cut.holds_in, question.years))]

    def block(buses: list[str]) -> bool:
        return probe.blocks(replace(question, cuts=[cut for cut in cuts if cut.bus in {*buses, ""}]))

    if incurable := incurable_buses(probe.study, cuts):
        return incurable
    ids = minimal(list(dict.fromkeys(cut.bus for cut in cuts if cut.bus)), block)
    return np.flatnonzero(np.isin(probe.study.buses.bus, ids)).tolist()


def incurable_buses(study: Study, cuts: Sequence[Cut]) -> list[int]:
    ids = [cut.bus for cut in cuts if not cut.items and cut.rhs < 0]
    return np.flatnonzero(np.isin(study.buses.bus, ids)).tolist()


def buses_named(study: Study, buses: Sequence[int]) -> str:
    labels = listed(study.buses.label(bus) for bus in buses)
    return f"bus{'es' * (len(buses) > 1)} {labels}" if buses else "some bus"


def standing(oracle: Oracle, buses: list[int], years: Sequence[int]) -> Iterator[str]:
    """Whether each of the first few of these buses breaks a limit before anything is built."""
    study, nothing = oracle.study, np.zeros(len(oracle.study.investments), dtype=bool)
    found = list(chain.from_iterable(oracle.breaches(nothing, year) for year in (0, *years)))
    for bus in buses[:_SHOWN_STANDING]:
        if breach := next((breach for breach in found if breach.bus == bus), None):
            since = f"in {study.year_name(breach.year)} with nothing built" if breach.year else "already"
            figures = f"{breach.current().removesuffix(' kA')} against {breach.allowed()}"
            yield f"Bus {study.buses.label(bus)} is {_side(breach)} {since} ({figures})."
            continue
        today = [
            Breach(rule, bus, 0, rule.currents_ka(nothing, 0, np.array([bus]))[0], limit_ka)
            for rule in oracle.criteria
            if 0 < (limit_ka := rule.limits_ka()[bus]) < np.inf
        ]
        tightest = {held.criterion.limit_name: held for held in sorted(today, key=lambda held: held.share)}
        for name, held in tightest.items():
            side, to = ("within", "of") if held.over else ("above", "against")
            figures = f"{held.current().removesuffix(' kA')} {to} {held.allowed()}"
            yield f"Bus {study.buses.label(bus)} is {side} its {name} today ({figures})."


def _nearest(probe: Probe, oracle: Oracle, kind: str) -> tuple[Bools, list[Breach], bool] | None:
    """The plan whose worst breach is least, its breaches, and whether that is proved.

    A margin below zero loosens every limit from above alike. It is found by bisection, and last tightened
    just past the best plan.
    """
    study, years = oracle.study, range(1, oracle.study.years + 1)
    if (schedule := probe.plan(Question(years), frugal=True)) is None:
        return None
    if not (found := worst_breaches(oracle, schedule)):
        return None
    too_tight, cuts = 1.0, list[Cut]()
    with suppress(Stopped), probe.within(_STEP_SECONDS):
        for step in range(_MOST_STEPS):
            if (just_past := found[0].share * _NEARER) <= too_tight:
                return schedule, found, too_tight == 1 or all(breach.over for breach in found)
            if not found[0].over:
                break
            ratio = just_past if step % 2 else min((too_tight + found[0].share) / 2, just_past)
            faults = replace(study.faults, margin=1 - (1 - study.faults.margin) * ratio)
            loosened = FaultLimits(replace(study, faults=faults), kind, cuts)
            if (nearer := probe.plan(Question(years, loosened))) is None:
                too_tight = ratio
            elif less := worst_breaches(oracle, nearer):
                schedule, found, cuts = nearer, less, loosened.pool.cuts  # which hold at any tighter limit
            else:
                break
    return schedule, found, False


def _side(breach: Breach) -> str:
    return f"{'over' if breach.over else 'under'} its {breach.criterion.limit_name}"


def _cure(study: Study, breach: Breach) -> str:
    digits = ".3g" if breach.over else ".5g"  # a level in MVA runs to thousands
    by = breach.criterion.words(breach.bus, abs(breach.current_ka - breach.limit_ka), digits, named=False)
    what = (
        f"In {study.year_name(breach.year)} it has bus {study.buses.label(breach.bus)} at "
        f"{breach.current()}, {by} {_side(breach)} of {breach.allowed()}."
    )
    if not breach.over:
        return f"{what} Lower that, or offer a condenser or more circuits near the bus."
    rating = at_least(breach.current_ka / (1 - study.faults.margin), 2)
    return f"{what} Offer a breaker with a {breach.criterion.limit_name} of {rating} kA or more there."
