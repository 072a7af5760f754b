"""What a load flow shows besides voltages and loadings: where it fails, and sources beyond their limits."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.names import counted, listed
from ...study import Study
from .cases import Dispatch
from .solution import Failure, Solution

_NAMED = 4
_LEAST_MVA = 0.05


def findings(solution: Solution, dispatch: Dispatch) -> Iterator[str]:
    grid, sources, power = solution.network.study, solution.sources, solution.power
    dark = ~solution.live
    for failure in solution.failures:
        dark[failure.buses] = False
        yield _no_solution(grid, solution, failure)
    if len(cut_off := np.flatnonzero(dark & (grid.buses.load_mw != 0))):
        load_mw, names = (
            grid.buses.load_mw[cut_off].sum(),
            listed(map(grid.buses.label, cut_off.tolist()), _NAMED),
        )
        yield f"No source reaches {load_mw:,.1f} MW of load at {counted(len(cut_off), 'bus')}: {names}."
    solved = sources.on & solution.live[sources.bus]

    def beyond(excess: Floats, among: Bools, unit: str) -> str:
        rows = [row for row in np.argsort(-excess) if among[row] and excess[row] > _LEAST_MVA]
        return listed((f"{sources.name[row]} by {excess[row]:,.1f} {unit}" for row in rows), _NAMED)

    reactive = np.maximum(power.imag - sources.qmax_mvar, sources.qmin_mvar - power.imag)
    if names := beyond(reactive, solved & (sources.holds | solution.pressed), "Mvar"):
        yield f"A load flow needs one voltage held, and to hold it takes more than a reactive limit: {names}."
    units = len(grid.generators)
    active = power.real[:units] - np.maximum(dispatch.most_mw, dispatch.output_mw * ~dispatch.slack)
    if names := beyond(active, solved[:units], "MW"):
        yield f"With the losses, generators exceed their greatest output: {names}."
    if names := listed(sources.name[solution.unsettled], _NAMED):
        yield (
            f"The voltage control of {names} does not settle: it cannot hold its set point, yet passes it "
            "at its reactive limit. That is a sign of voltage instability."
        )


def _no_solution(grid: Study, solution: Solution, failure: Failure) -> str:
    buses, branches = grid.buses, grid.branches
    whole = len(failure.buses) == len(buses)
    where = "" if whole else f" in the island of bus {buses.label(failure.buses[0])}"
    if not failure.loading:
        inside = np.flatnonzero(np.isin(branches.from_bus, failure.buses) & branches.in_service)
        drop = np.abs(solution.dc_flow_mw / grid.base_mva * (branches.r_pu + 1j * branches.x_pu))[inside]
        names = listed(branches.name[inside[np.argsort(-drop, kind="stable")[:_NAMED]]])
        return (
            f"The load flow does not converge{where}, even at a tenth of the load. Check the taps, shunts "
            f"and set points, and the branches with the greatest drop across them: {names}."
        )
    order = [row for row in np.argsort(failure.voltage_pu) if not buses.internal[failure.buses[row]]]
    weakest = (
        f"{buses.label(failure.buses[row])} at {failure.voltage_pu[row]:.3f} pu" for row in order[:_NAMED]
    )
    text = (
        f"The load flow does not converge{where}. It does with load and generation at {failure.loading:.0%}, "
        f"and the weakest buses are then {listed(weakest)}."
    )
    if len(failure.exhausted):
        text += (
            f" At their greatest reactive output: {listed(solution.sources.name[failure.exhausted], _NAMED)}."
        )
    return text
