"""The short-circuit ratio at each inverter: its bus's minimum fault level, over the inverters' power."""

from typing import Any

import numpy as np

from .audit import Audit


def short_circuit_ratios(checked: Audit) -> list[dict[str, Any]]:
    """The columns of `inverters.csv`, in one part for each year. Inverters at one bus share its level.

    Of the scenarios that have an inverter, it is shown in the one where its ratio is least.
    """
    study, units, parts = checked.study, checked.study.generators, []
    if "minimum" not in checked.levels or "minimum" in checked.gaps:
        return []
    levels, power_mw = (
        checked.levels["minimum"],
        np.where(units.pmax_mw > 0, units.pmax_mw, np.nan_to_num(units.mbase_mva)),
    )
    inverters = (units.kind == "inverter") & (power_mw > 0) & ~study.buses.internal[units.bus]
    names = np.array([criterion.scenario for criterion in levels.criteria], dtype=object)
    for year in range(len(checked.states)):
        there = np.array(
            [criterion.study.generators.active(year) & inverters for criterion in levels.criteria]
        )
        if len(rows := np.flatnonzero(there.any(axis=0))):
            bus, there = units.bus[rows], there[:, rows]
            level_mva = (levels.each_ka[:, year] * study.buses.mva_per_ka)[:, bus]
            total_mw = np.array([np.bincount(bus, power_mw[rows] * each)[bus] for each in there])
            ratio = np.divide(level_mva, total_mw, out=np.full(there.shape, np.inf), where=there)
            worst = ratio.argmin(axis=0), np.arange(len(rows))
            parts.append(
                {
                    "name": units.name[rows],
                    "bus": study.buses.bus[bus],
                    "year": year,
                    "scenario": names[worst[0]],
                }
                | {"minimum_mva": level_mva[worst], "inverters_mw": total_mw[worst], "ratio": ratio[worst]}
            )
    return parts
