"""One load flow by pandapower's Newton-Raphson method. Nothing else in the check knows of pandapower."""

import copy
import warnings
from functools import cache
from typing import Any

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.errors import InputError, Problem
from .network import Island

_TOLERANCE_PU = 1e-8
_MOST_ITERATIONS = 20


def pandapower() -> Any:
    try:
        import pandapower
    except ImportError:
        cure = 'Install it with: pip install "fcTEP[ac]"'
        raise InputError(Problem("The AC check needs pandapower", cure)) from None
    return pandapower


@cache
def _empty_net() -> Any:
    return pandapower().create_empty_network(sn_mva=1.0)  # which takes longer than a small load flow


class Newton:
    """An island on bases of 1 MVA and 1 kV. A transformer stands for any branch, as in MATPOWER."""

    def __init__(self, island: Island, held: Ints) -> None:
        """`held` are the nodes whose voltage may be held."""
        pp, nodes, z = pandapower(), np.arange(len(island)), island.z
        self._held, self._net = held, copy.deepcopy(_empty_net())
        net = self._net
        pp.create_buses(net, len(island), vn_kv=1.0)
        pp.create_loads(net, nodes, p_mw=0.0)
        pp.create_shunts(net, nodes, q_mvar=0.0, vn_kv=1.0)
        pp.create_gens(net, held, p_mw=0.0)
        if len(z):
            pp.create_transformers_from_parameters(
                net,
                island.start,
                island.end,
                sn_mva=1.0,
                vn_hv_kv=np.abs(island.ratio),
                vn_lv_kv=1.0,
                vkr_percent=100 * z.real,
                vk_percent=100 * np.copysign(np.abs(z), z.imag),
                pfe_kw=0.0,
                i0_percent=0.0,
                shift_degree=np.angle(island.ratio, deg=True),
            )

    def voltages(
        self, drawn: Complexes, shunt: Complexes, holding: Bools, reference: Bools, start: Complexes
    ) -> Complexes | None:
        """None if it does not converge.

        Of the `held` nodes, those that are `holding` keep the magnitude that they have in `start`, and each
        `reference` its angle too.
        """
        if len(start) == reference.sum():
            return start
        pp, net = pandapower(), self._net
        magnitude: Floats = np.abs(start)
        net.load["p_mw"], net.load["q_mvar"] = drawn.real, drawn.imag
        net.shunt["p_mw"], net.shunt["q_mvar"] = shunt.real, shunt.imag
        net.gen["vm_pu"], net.gen["in_service"] = magnitude[self._held], holding & ~reference
        references = self._held[reference].tolist()
        while len(net.ext_grid) < len(references):
            pp.create_ext_grid(net, 0)
        net.ext_grid["bus"], net.ext_grid["vm_pu"] = references, magnitude[references]
        net.ext_grid["va_degree"] = np.angle(start[references], deg=True)
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # of singular matrices, on the way to no solution
                pp.runpp(
                    net,
                    init_vm_pu=magnitude,
                    init_va_degree=np.angle(start, deg=True),
                    calculate_voltage_angles=True,
                    trafo_model="pi",
                    tolerance_mva=_TOLERANCE_PU,
                    max_iteration=_MOST_ITERATIONS,
                    voltage_depend_loads=False,
                    check_connectivity=False,
                    numba=False,
                    lightsim2grid=False,
                )
        except (pp.powerflow.LoadflowNotConverged, FloatingPointError):
            return None
        result = net.res_bus
        return np.asarray(result["vm_pu"] * np.exp(1j * np.radians(result["va_degree"])))
