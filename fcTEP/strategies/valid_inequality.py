"""The paper's valid inequality."""

from collections.abc import Iterable, Iterator

from ..base.errors import Problem
from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..faults import Oracle
from ..study import Cut


class ValidInequality(Strategy):
    """Eq. 41: of the circuits in a plan that breaks a limit, at least one must go.

    The paper has no measures. Where a study has, buying one more of them satisfies the cut as well.
    Eq. 41 assumes that a further circuit never lowers a current, so a cut is certified only where a
    certified cover implies it.
    """

    name = "valid-inequality"
    duties = ("3ph", "1ph", "2ph", "2ph-earth", "peak", "scenarios")

    def refusals(self, oracle: Oracle) -> Iterator[Problem]:
        if len(weak := oracle.study.buses.bus[oracle.study.minimums_mva > 0]):
            yield self.cannot_represent("minimum fault levels", (f"bus {bus}" for bus in weak))

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        items, state = violation.study.investments, violation.state
        built = violation.circuits + [int(i) for i in items.of_kind("condenser") if state[i]]
        cures = [
            int(i) for i in items.of_kind("reactor", "limiter", "open", "neutral-reactor") if not state[i]
        ]
        cures += violation.breakers
        terms = dict.fromkeys(built, 1.0) | dict.fromkeys(cures, -1.0)

        proof = violation.certified_cover()
        if proof and not set(zip(proof.items, proof.coefficients, strict=True)) <= terms.items():
            proof = None
        yield Cut(
            items=tuple(terms),
            coefficients=tuple(terms.values()),
            rhs=len(built) - 1.0,
            certified=proof is not None,
            text=violation.cover_cut(built, cures, current_ka=violation.current_ka).text,
            current_ka=proof.current_ka if proof else None,
        )
