"""Transformers under IEC 60909-0: their rated ratios, and the impedance correction K_T."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.errors import InputError, Problem
from ...study import Branches, Candidates, Study
from ...study.typical import GREATEST_REACTANCE, TYPICAL_REACTANCE

_LEAST_LEG = 1e-7  # of a star's greatest leg


@dataclass(frozen=True, eq=False)
class Nameplates:
    """By row of the branches or the candidates. Lines have ratio 1 and are not `corrected`."""

    z: Complexes  # as in the study: referred to the side of `to_bus`
    from_voltage: Floats  # rated voltage over the bus's nominal one
    to_voltage: Floats
    power: Floats  # rated, in per unit
    corrected: Bools
    from_flow_limit: Bools  # `rating_mw` stands in for the rated power
    typical: Bools  # TYPICAL_REACTANCE does

    @classmethod
    def of(cls, study: Study, circuits: Branches | Candidates) -> "Nameplates":
        from_kv, to_kv = study.buses.kv[circuits.from_bus], study.buses.kv[circuits.to_bus]
        z = np.where(circuits.kind == "dc", 0, circuits.r_pu + 1j * circuits.x_pu)
        transformer = circuits.transformers(study.buses)
        corrected = transformer & (circuits.rated_mva != 0) & ((z != 0) | (circuits.kind == "winding"))
        to_voltage = over_nominal(circuits.rated_to_kv, to_kv)
        x = np.maximum(np.abs(z.imag) / to_voltage**2, 1e-12)
        limit = circuits.rating_mw / study.base_mva
        plausible = (limit > 0) & (x * limit <= GREATEST_REACTANCE)
        stand_in = np.where(plausible, limit, TYPICAL_REACTANCE / x)
        unknown = corrected & np.isnan(circuits.rated_mva)
        return cls(
            z=z,
            from_voltage=over_nominal(circuits.rated_from_kv, from_kv),
            to_voltage=to_voltage,
            power=np.where(np.isnan(circuits.rated_mva), stand_in, circuits.rated_mva / study.base_mva),
            corrected=corrected,
            from_flow_limit=unknown & plausible,
            typical=unknown & ~plausible,
        )

    @property
    def ratio(self) -> Floats:
        """The rated ratio over the nominal one. The standard takes no account of tap positions."""
        return np.where(self.corrected | (self.z != 0), self.from_voltage / self.to_voltage, 1.0)

    @property
    def rated_z(self) -> Complexes:
        """The impedance on the study's power base and the transformer's own rated voltages."""
        return self.z / self.to_voltage**2

    @property
    def x_t(self) -> Floats:
        """The reactance on the transformer's own rating."""
        return np.abs(self.rated_z.imag) * self.power


def over_nominal(rated_kv: Floats, nominal_kv: Floats) -> Floats:
    """Rated over nominal voltage; 1 where either is not given."""
    given = (rated_kv > 0) & (nominal_kv > 0)
    return np.divide(rated_kv, nominal_kv, out=np.ones(len(rated_kv)), where=given)


def two_winding_z(
    circuits: Branches | Candidates, plates: Nameplates, c_max: Floats, z: Complexes
) -> Complexes:
    """The circuits' impedances in any sequence, times K_T for the two-winding transformers."""
    low_side_c = np.minimum(c_max[circuits.from_bus], c_max[circuits.to_bus])
    applies = plates.corrected & (circuits.kind != "winding")
    return np.where(circuits.kind == "dc", 0, z) * np.where(applies, _k_t(low_side_c, plates.x_t), 1.0)


def network_z(study: Study, plates: Nameplates, c_max: Floats, plain_z: Complexes) -> Complexes:
    """The branches' impedances in any sequence, with K_T for two- and three-winding transformers."""
    branches = study.branches
    z = two_winding_z(branches, plates, c_max, plain_z)
    rated_z, squares = plates.rated_z, plates.to_voltage**2
    for star, legs in _stars(study).items():
        if plates.corrected[legs].all():
            terminals = branches.from_bus[legs] + branches.to_bus[legs] - star
            k_t = _pair_factors(rated_z[legs], plates.power[legs], c_max[terminals])
            z[legs] = _corrected_star(plain_z[legs] / squares[legs], k_t) * squares[legs]
    return z


def _k_t(c_max: Floats, x_t: Floats) -> Floats:
    return 0.95 * c_max / (1 + 0.6 * x_t)


def _pair_factors(z: Complexes, power: Floats, c_max: Floats) -> Floats:
    """K_T between each pair of windings, from the legs' positive-sequence impedances."""
    a, b = np.array(list(combinations(range(len(z)), 2))).T
    return _k_t(np.minimum(c_max[a], c_max[b]), np.abs((z[a] + z[b]).imag) * np.minimum(power[a], power[b]))


def _corrected_star(z: Complexes, k_t: Floats) -> Complexes:
    """Correct the impedance between each pair of windings, and form the star again."""
    if len(z) == 2:
        legs = k_t * z
    else:
        ab, ac, bc = k_t * (z[[0, 0, 1]] + z[[1, 2, 2]])
        legs = np.array([ab + ac - bc, ab + bc - ac, ac + bc - ab]) / 2
    # A leg of zero would count as a coupler, and lose its ratio.
    least = _LEAST_LEG * np.abs(legs).max()
    return np.where(np.abs(legs) < least, 1j * least, legs)


def _stars(study: Study) -> dict[int, Ints]:
    """The legs at each star point, in service or not."""
    branches, internal = study.branches, study.buses.internal
    legs, problems = defaultdict(list), []
    for leg in np.flatnonzero(branches.kind == "winding"):
        ends = [bus for bus in (branches.from_bus[leg], branches.to_bus[leg]) if internal[bus]]
        if len(ends) == 1:
            legs[int(ends[0])].append(leg)
        else:
            cure = "Mark exactly one of its buses as internal, or make its kind transformer"
            problems.append(Problem(f"Winding {branches.name[leg]!r} has no single star point", cure))
    for star, rows in legs.items():
        if len(rows) not in (2, 3):
            message = f"Star point {study.buses.bus[star]!r} has {len(rows)} windings"
            problems.append(Problem(message, "Give it three, or make their kind transformer"))
    if problems:
        raise InputError(problems)
    return {star: np.array(rows) for star, rows in legs.items()}
