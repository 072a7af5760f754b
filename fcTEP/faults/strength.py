"""The short-circuit ratio at each inverter: its bus's minimum fault level, over the inverters' power."""

from typing import Any

import numpy as np

from .audit import Audit


def short_circuit_ratios(checked: Audit) -> list[dict[str, Any]]:
    """The columns of `inverters.csv`, in one part for each year. Inverters at one bus share its level."""
    study, units, parts = checked.study, checked.study.generators, []
    if "minimum" not in checked.levels or "minimum" in checked.gaps:
        return []
    power_mw = np.where(units.pmax_mw > 0, units.pmax_mw, np.nan_to_num(units.mbase_mva))
    for year, currents_ka in enumerate(checked.levels["minimum"].current_ka):
        rows = (
            units.active(year)
            & (units.kind == "inverter")
            & (power_mw > 0)
            & ~study.buses.internal[units.bus]
        )
        if len(bus := units.bus[rows]):
            level_mva, total_mw = (
                (currents_ka * study.buses.mva_per_ka)[bus],
                np.bincount(bus, power_mw[rows])[bus],
            )
            place = {"name": units.name[rows], "bus": study.buses.bus[bus], "year": year}
            parts.append(
                place | {"minimum_mva": level_mva, "inverters_mw": total_mw, "ratio": level_mva / total_mw}
            )
    return parts
