"""A shortfall in a planner's words: where, by how much, and what would cure it."""

from collections import Counter
from collections.abc import Sequence
from math import ceil

import numpy as np

from ..base.arrays import Bools
from ..base.names import counted, listed
from ..master.flows.corridors import corridor_names
from ..study import Study
from .shortfall import Excess, Shortfall, Strained

_SHOWN = 5


def described(grid: Strained, year: int, found: Shortfall, built: str) -> list[str]:
    """A sentence or two for each of the greatest excesses. `built` says which grid it is."""
    # An outage that adds nothing to an overload is not its cause.
    intact = {excess.place: excess.value for excess in found.excesses if excess.kind == "rating"}
    telling = [e for e in found.excesses if e.kind != "outage" or e.value > intact.get(e.place, 0.0) + 1e-6]
    lines = list[str]()
    for excess in telling[:_SHOWN]:
        what, cure = _balance(grid, year, excess) if excess.kind == "balance" else _limit(grid, excess)
        study, share = grid.study, grid.study.blocks[excess.block].load
        at = (
            f", {study.block_name(excess.block)}"
            if study.varied
            else f" at {100 * share:g}% of peak load" * (share != 1)
        )
        when = f"In {study.year_name(year)}{at}"
        lines.append(f"{when}, {f'{built}, ' * (not lines)}{what}. {cure}.")
    if rest := len(telling[_SHOWN:]):
        lines.append(f"That dispatch also breaks {counted(rest, 'other limit')}.")
    return lines


def years_named(study: Study, years: Sequence[int]) -> str:
    names = [study.year_name(year) for year in years]
    in_a_row = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    if len(years) > 1 and not study.start_year:
        names = [f"years {years[0]}", *map(str, years[1:])]
    return f"{names[0]} to {names[-1]}" if in_a_row else listed(names, conjunction="and")


def purchases_named(study: Study, schedule: Bools) -> str:
    """What is in place in a state, or what a schedule buys and when."""
    items, years = study.investments, np.atleast_2d(schedule)
    bought = Counter((int(years[:, i].argmax()) + 1, items.name[i]) for i in np.flatnonzero(years[-1]))
    names = (
        f"{number} circuits of " * (number > 1) + name + f" in {study.year_name(year)}" * (len(years) > 1)
        for (year, name), number in sorted(bought.items(), key=lambda entry: entry[0][0])
    )
    return listed(names, 6, "and") or "nothing"


def amount(value: float) -> str:
    """To a tenth, or to two digits if it is small."""
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 1 else f"{value:.2g}"


def at_least(value: float, decimals: int = 1) -> str:
    """Rounded away from zero, so that it is enough."""
    enough = np.sign(value) * ceil(abs(value) * 10**decimals - 1e-6) / 10**decimals
    return f"{enough:,.10g}"


def _limit(grid: Strained, excess: Excess) -> tuple[str, str]:
    study, value, limit = grid.study, excess.value, excess.limit
    over = amount(abs(value - limit))
    if excess.kind == "bus-angle":
        return (
            f"bus {study.buses.label(excess.place)} is {amount(value)}° from the first bus of its island, "
            f"{over}° over operation.angle_limit_deg = {limit:g}",
            f"Raise that to {at_least(value)}, or offer more circuits towards the bus",
        )
    circuit = _circuit(grid, excess.place)
    twin = "or offer a parallel circuit" if excess.place < len(study.branches) else "or offer more circuits"
    if excess.kind == "angle":
        column = "angle_max_deg" if value > limit else "angle_min_deg"
        return (
            f"{circuit} has {amount(value)}° across it, {over}° beyond its {column} of {limit:g}",
            f"Widen that limit by {at_least(abs(value - limit))}°" + f", {twin}" * (abs(value) > abs(limit)),
        )
    if excess.kind == "cut-off":
        return (
            f"the loss of {circuit} splits the grid, and leaves each part {amount(value)} MW out of balance",
            "Offer a second path that can be built by then, or leave it out of operation.outages",
        )
    if excess.kind == "rating":
        return (
            f"{circuit} carries {amount(value)} MW, {over} MW over its rating of {amount(limit)} MW",
            f"Raise its rating_mw to {at_least(value)}, {twin}",
        )
    return (
        f"after the loss of {_circuit(grid, excess.lost, 'one circuit')}, {circuit} carries "
        f"{amount(value)} MW, {over} MW over its emergency rating of {amount(limit)} MW",
        f"Raise its emergency_rating_mw to {at_least(value)}, {twin}",
    )


def _circuit(grid: Strained, corridor: int, of_several: str = "each circuit") -> str:
    study, modes = grid.study, grid.modes
    mode, name = modes.first_of(np.array([corridor]))[0], corridor_names(study)[corridor]
    tail, head = (study.buses.label(bus[mode]) for bus in (modes.from_bus, modes.to_bus))
    ends = "" if f"{tail}-{head}" in name else f" from bus {tail} to {head}"
    kind = "branch" if corridor < len(study.branches) else "candidate"
    return f"{of_several} of " * int(modes.circuits[mode] > 1) + f"{kind} {name}{ends}"


def _balance(grid: Strained, year: int, excess: Excess) -> tuple[str, str]:
    study, links, inside = grid.study, grid.study.links, grid.network.island == excess.place
    block = np.array([excess.block])
    machines = np.flatnonzero(study.running(year, block)[:, 0] & inside[study.generators.bus])
    peak = study.load_mw(year, block)[:, 0]
    load, gap = peak[inside].sum(), abs(excess.value)
    buses = [study.buses.label(bus) for bus in np.flatnonzero(inside & ~study.buses.internal).tolist()]
    where = "the grid" if inside.all() else f"the island of bus{'es' * (len(buses) > 1)} {listed(buses, 4)}"
    ends = [*links.from_bus[links.in_service], *links.to_bus[links.in_service]]
    dc = study.candidates.take(study.investments.row[grid.state & (study.investments.kind == "dc")])
    linked = ", after what DC links carry" * bool(inside[[*ends, *dc.from_bus, *dc.to_bus]].any())
    centre = study.buses.bus[inside][np.argmax(peak[inside])]
    joining = "" if inside.all() else f", or offer a circuit to bus {centre}"
    shedding = ", or set operation.shedding_cost_per_mwh" * (study.horizon is not None)
    least, most = (limit_mw[machines].sum() for limit_mw in study.output_limits_mw(block))
    has = f"{where} has {amount(load)} MW of load"
    if excess.value > 0 and (load > most or study.operation.dispatch != "commitment"):
        return (
            f"{has} and at most {amount(most)} MW of generation: it is {amount(gap)} MW short{linked}",
            f"Add {at_least(gap)} MW of generation{joining}{shedding}",
        )
    if study.operation.dispatch == "commitment" and len(machines):
        return (
            f"{has}, and no choice of generators between their pmin_mw and pmax_mw comes nearer to it than "
            f"{amount(gap)} MW{linked}",
            f'Lower their pmin_mw, or set operation.dispatch = "relaxed"{joining}',
        )
    if study.operation.dispatch == "must-run" and least > 0:
        return (
            f"{has}, and must-run generators give at least {amount(least)} MW: "
            f"{amount(gap)} MW too much{linked}",
            f"Lower their pmin_mw by {at_least(gap)} MW in all, "
            f'or try operation.dispatch = "commitment"{joining}',
        )
    return (
        f"{has}, and nothing takes up {amount(gap)} MW{linked}",
        f"Check negative loads and DC links{joining}",
    )
