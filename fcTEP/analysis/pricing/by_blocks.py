"""A state's dispatch in some blocks, by whichever way suits its network."""

from contextlib import suppress
from functools import cached_property

from ...base.arrays import Bools, Ints
from ...master.flows.limits import Undetermined
from ...master.master import Master
from ...master.size import is_large
from ...records.options import Options
from ...runtime.clock import Clock
from ...study import Study
from .by_factors import ByFactors
from .by_model import by_model
from .price import Desk, Price


class ByBlocks:
    def __init__(self, study: Study, options: Options) -> None:
        self.study, self.desk = study, Desk(options.solver)
        # A large grid is priced by factors until its limit on angles turns out to bind.
        limited = study.operation.angle_limit_deg is not None and not is_large(study)
        self.by_angles = options.form == "angles" or limited
        self.form = "angles" if self.by_angles else "factors"  # of the last price

    def price(
        self, state: Bools, year: int, blocks: Ints, clock: Clock, gap: float = 0.0, on: Bools | None = None
    ) -> Price:
        if not self.by_angles:
            with suppress(Undetermined):
                self.form = "factors"
                price = self.by_factors.price(state, year, blocks, clock, gap, on)
                self.by_angles = price.point is not None and self.by_factors.breaks_angle_limit(price.point)
                if not self.by_angles:
                    return price
        self.form = "angles"
        return by_model(self.study, self.desk, state, year, blocks, clock, gap, on)

    @cached_property
    def by_factors(self) -> ByFactors:
        return ByFactors(Master(self.study), self.desk)
