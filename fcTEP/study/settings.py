"""The sections of `study.toml`. Field names are its keys."""

from dataclasses import dataclass, field
from typing import Literal, get_args

FaultType = Literal["3ph", "1ph", "2ph", "2ph-earth"]
FAULT_TYPES: tuple[FaultType, ...] = get_args(FaultType)
EARTH_FAULTS = ("1ph", "2ph-earth")

_ZERO = {"serves": "zero"}  # as for a column


@dataclass(frozen=True)
class Block:
    """One step of the load duration curve."""

    hours: float
    load: float  # share of the year's peak


@dataclass(frozen=True)
class Horizon:
    years: int
    load_growth: float = 0.0
    discount_rate: float = 0.0
    blocks: tuple[Block, ...] = (Block(8760.0, 1.0),)
    start_year: int | None = None  # the calendar year of year 1


@dataclass(frozen=True)
class Operation:
    dispatch: Literal["commitment", "must-run", "relaxed"] = "must-run"
    angle_limit_deg: float | None = None
    shedding_cost_per_mwh: float | None = None
    security: Literal["none", "n-1"] = "none"
    outages: tuple[str, ...] | None = None  # names of branches and candidates; None: all of them
    emergency_factor: float = 1.0  # times rating_mw, where a circuit has no emergency_rating_mw


@dataclass(frozen=True)
class Faults:
    limit_ka: float | None = None
    method: Literal["classical", "iec60909"] = "classical"
    default_xdss_pu: float | None = None
    margin: float = 0.0  # every limit, a bought breaker's too, is multiplied by 1 - margin
    lv_tolerance_percent: Literal[6, 10] = 10  # picks IEC 60909's voltage factor up to 1 kV
    limit_ka_by_kv: tuple[tuple[float, float], ...] | None = None  # pairs of kV and kA; before limit_ka
    types: tuple[FaultType, ...] = ("3ph",)  # a limit binds the greatest phase current of any of these
    peak_factor: float | None = None  # a peak limit over its limit, where no peak_limit_ka is given
    # Typical ratios, for the rows that have no zero-sequence data.
    default_line_x0_ratio: float | None = field(default=None, metadata=_ZERO)
    default_line_r0_ratio: float | None = field(default=None, metadata=_ZERO)
    default_transformer_x0_ratio: float | None = field(default=None, metadata=_ZERO)
    default_machine_x0_ratio: float | None = field(default=None, metadata=_ZERO)


@dataclass(frozen=True)
class Investment:
    """Both count `cost` as written, not discounted."""

    budget: float | None = None  # for all purchases together
    budget_per_year: float | None = None  # for each year's new purchases
