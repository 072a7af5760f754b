"""What stands in for the data that a study's duties lack, with counts."""

import numpy as np

from ...base.arrays import Bools
from ...study import Study
from ...study.zero_sequence import ZeroSequence
from .registry import METHODS


def assumptions(study: Study) -> list[str]:
    """A sentence for each kind of value that had to be assumed, the method's own first."""
    notes, units, faults = (
        list(METHODS[study.faults.method].assumptions(study)),
        study.generators,
        study.faults,
    )

    def note(topic: str, rows: Bools, what: str, fate: str) -> None:
        if count := np.count_nonzero(rows):
            notes.append(f"{topic}: {what} ({count:,}): {fate}.")

    feeders = units.in_service & (units.kind == "feeder")
    if "minimum" in study.topics:
        strong = feeders & units.in_minimum_case & np.isnan(units.min_sc_mva)
        note("Minimum case", strong, "Feeders with no min_sc_mva", "they keep their sc_mva")
    if "zero" not in study.topics:
        return notes

    tables = study.branches, study.candidates
    both = [ZeroSequence.of(study, table) for table in tables]
    used = np.concatenate([study.branches.in_service, study.candidates.kind == "ac"])
    transformer, by_ratio, lossless = (
        used & np.concatenate([getattr(zero, name) for zero in both])
        for name in ("transformer", "by_ratio", "lossless")
    )
    no_r0, topic = used & np.isnan(np.concatenate([table.r0_pu for table in tables])), "Zero sequence"
    for rows, what, ratio, quantity in (
        (by_ratio & ~transformer, "Lines with no x0_pu", faults.default_line_x0_ratio, "x_pu"),
        (no_r0 & ~transformer, "Lines with no r0_pu", faults.default_line_r0_ratio, "r_pu"),
        (by_ratio & transformer, "Transformers with no x0_pu", faults.default_transformer_x0_ratio, "x_pu"),
        (no_r0 & transformer, "Transformers with no r0_pu", faults.default_transformer_x0_ratio, "r_pu"),
    ):
        if ratio:
            note(topic, rows, what, f"it is taken as {ratio:g} times their {quantity}")
    note(topic, lossless, "Circuits with no r0_pu", "they have no resistance")
    unnamed = np.concatenate([table.vector_group for table in tables]) == ""
    note(topic, transformer & unnamed, "Transformers with no vector_group", "they are YNyn")
    unstated = np.isnan(units.x0_pu) & ~(feeders & (units.x0_ratio > 0))
    unstated &= feeders | (units.in_service & (units.kind == "synchronous"))
    ratio = faults.default_machine_x0_ratio
    fate = f"they are earthed, with X₀ = {ratio:g}·X₁" if ratio else "they are not earthed"
    note(topic, unstated, "Generators and feeders with no x0_pu", fate)
    return notes
