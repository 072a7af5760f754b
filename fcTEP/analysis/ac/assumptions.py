"""What the check took for the AC data that a study lacks, with counts."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.arrays import Bools
from ...base.names import counted
from ...study.ac import VMAX_PU, VMIN_PU, Sources
from .cases import Case


def assumptions(cases: Sequence[Case], pressed: int) -> list[str]:
    """Each count is the greatest of any year."""
    counts: dict[tuple[str, str], int] = {}
    for case in cases:
        for rows, noun, text in _gaps(case):
            counts[noun, text] = max(counts.get((noun, text), 0), int(rows.sum()))
    counts["source", "with no set point, in an island where nothing holds a voltage: made to hold one"] = (
        pressed
    )
    return [f"{counted(count, noun)} {text}." for (noun, text), count in counts.items() if count]


def _gaps(case: Case) -> Iterator[tuple[Bools, str, str]]:
    grid, sources = case.grid, Sources.of(case.grid)
    buses, branches, units = grid.buses, grid.branches, grid.generators
    holding, is_unit = sources.on & sources.holds, np.arange(len(sources.on)) < len(units)
    yield (
        (buses.load_mw != 0) & np.isnan(buses.load_mvar),
        "bus",
        "with load but no load_mvar: a power factor of 1, which flatters the voltages",
    )
    lines = branches.in_service & ~branches.transformers(buses) & (branches.kind == "line")
    yield lines & (branches.x_pu != 0) & np.isnan(branches.b_pu), "line", "with no b_pu: no charging"
    yield (
        ~buses.internal & (np.isnan(buses.vmin_pu) | ~(buses.vmax_pu > 0)),
        "bus",
        f"with no vmin_pu or vmax_pu: limits of {VMIN_PU} and {VMAX_PU} pu",
    )
    yield (
        holding & sources.assumed,
        "generator",
        "with no setpoint_pu: that of another at the bus, else the stored voltage, else 1 pu",
    )
    yield (
        holding & sources.overruled,
        "source",
        "with another set point than the first at the bus: that one's",
    )
    yield (
        holding & (np.isinf(sources.qmin_mvar) | np.isinf(sources.qmax_mvar)),
        "source",
        "with no qmin_mvar or qmax_mvar: unlimited reactive power, which flatters the voltages",
    )
    yield (
        sources.on & ~sources.holds & ~is_unit & (sources.fixed_mvar == 0),
        "DC link end",
        "with no set point: no reactive power",
    )
    if case.year == 0 and case.dispatch is not None:
        yield (
            units.in_service & np.isnan(units.stored_mw) & ~(case.dispatch.slack & buses.slack[units.bus]),
            "generator",
            "with no stored_mw: an even share of the load that is left",
        )
        yield grid.links.in_service & np.isnan(grid.links.stored_mw), "DC link", "with no stored_mw: idle"
        yield (
            case.dispatch.slack & ~buses.slack[units.bus],
            "island",
            "with no slack bus in service: balanced by the feeder or the largest generator",
        )
