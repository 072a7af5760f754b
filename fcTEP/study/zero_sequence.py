"""Each circuit's zero-sequence impedance: as it is given, or by the study's typical ratios."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Complexes, Texts
from .network import Branches
from .offers import Candidates
from .study import Study
from .windings import VectorGroup, vector_group_of

_JUMPER_PU = 1e-5  # so short a link needs no data of its own


@dataclass(frozen=True, eq=False)
class ZeroSequence:
    """By row of the branches or the candidates."""

    z: Complexes  # the positive-sequence one stands in where it is `missing`
    path: Texts  # series, from, to or open
    earthed_star: Texts  # "from" or "to": a YN winding whose only path is its magnetising impedance
    transformer: Bools
    missing: Bools
    by_ratio: Bools  # x0 is a typical multiple of x
    lossless: Bools  # no r0 is given, nor a ratio for it

    @classmethod
    def of(cls, study: Study, circuits: Branches | Candidates) -> "ZeroSequence":
        faults, transformer = study.faults, circuits.transformers(study.buses) | (circuits.vector_group != "")
        groups = {text: vector_group_of(text) or VectorGroup("Y", "Y") for text in set(circuits.vector_group)}
        path = np.array([groups[text].path for text in circuits.vector_group], dtype=object)
        stars = {text: _earthed_star(group) for text, group in groups.items()}

        own = np.nan_to_num(circuits.r_pu + 1j * circuits.x_pu)
        link = (np.abs(own) <= _JUMPER_PU) | (circuits.kind == "switch")
        ratio = faults.default_transformer_x0_ratio or np.nan
        x_ratio = np.where(link, 1.0, np.where(transformer, ratio, faults.default_line_x0_ratio or np.nan))
        r_ratio = np.where(link, 1.0, np.where(transformer, ratio, faults.default_line_r0_ratio or np.nan))
        x0 = np.where(np.isnan(circuits.x0_pu), x_ratio * own.imag, circuits.x0_pu)
        r0 = np.where(np.isnan(circuits.r0_pu), r_ratio * own.real, circuits.r0_pu)
        needed = (path != "open") & (circuits.kind != "dc") & ~link
        return cls(
            z=np.where(np.isnan(x0), own, np.nan_to_num(r0) + 1j * np.nan_to_num(x0)),
            path=path,
            earthed_star=np.array([stars[text] for text in circuits.vector_group], dtype=object),
            transformer=transformer,
            missing=needed & np.isnan(x0),
            by_ratio=needed & np.isnan(circuits.x0_pu) & ~np.isnan(x0),
            lossless=needed & np.isnan(r0) & ~np.isnan(x0) & (own.real != 0),
        )


def _earthed_star(group: VectorGroup) -> str:
    if group.start == "YN" and group.end not in ("YN", "D"):
        return "from"
    return "to" if group.end == "YN" and group.start not in ("YN", "D") else ""
