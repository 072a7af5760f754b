"""The grid as it stands. NaN marks a number that was not given, and infinity one that sets no limit."""

from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Texts
from ..base.names import shortened
from .table import Table, column


def ac_column(doc: str, default: float = nan) -> Any:
    """A number that only an AC load flow reads."""
    return column("number", f"AC: {doc}", default, serves="ac")


@dataclass(frozen=True, eq=False)
class Buses(Table):
    bus: Texts = column("text", "The bus's id: any text.")
    kv: Floats = column("number", "Nominal voltage; needed wherever a current is.", nan, minimum=0)
    load_mw: Floats = column("number", "Peak load in year 1.", 0.0)
    fault_limit_ka: Floats = column(
        "number", "The bus's own limit, if not that of the settings.", nan, minimum=0
    )
    name: Texts = column("text", "A label for reports.", "")
    x: Floats = column("number", "Position in the report's drawing, eastward.", nan)
    y: Floats = column("number", "Position in the report's drawing, northward.", nan)
    internal: Bools = column("flag", "A star point or the like: no limit, and left out of reports.", False)
    peak_limit_ka: Floats = column(
        "number", "Limit on the peak current, if not by `faults.peak_factor`.", nan, minimum=0
    )
    min_fault_mva: Floats = column(
        "number", "Least three-phase fault level; empty or 0 is none.", nan, minimum=0
    )
    profile: Texts = column(
        "text", "The column of `profiles.csv` that scales its load; empty is `load`.", "", serves="profiles"
    )
    load_mvar: Floats = ac_column("reactive load beside `load_mw`, with which it scales.")
    impedance_load_mw: Floats = ac_column("the part of `load_mw` that varies as the voltage squared.", 0.0)
    impedance_load_mvar: Floats = ac_column("that part of `load_mvar`.", 0.0)
    current_load_mw: Floats = ac_column("the part of `load_mw` that varies as the voltage.", 0.0)
    current_load_mvar: Floats = ac_column("that part of `load_mvar`.", 0.0)
    shunt_mw: Floats = ac_column("what shunts draw at 1 pu, on top of `load_mw`.", 0.0)
    shunt_mvar: Floats = ac_column("what shunts supply at 1 pu; positive for a capacitor.", 0.0)
    vmin_pu: Floats = ac_column("least voltage; empty is 0.9.")
    vmax_pu: Floats = ac_column("greatest voltage; empty is 1.1.")
    stored_voltage_pu: Floats = ac_column("the voltage in the network file's load flow.")
    stored_angle_deg: Floats = ac_column("the angle in that load flow.")
    slack: Bools = column("flag", "AC: its generators balance that load flow.", False, serves="ac")

    @property
    def mva_per_ka(self) -> Floats:
        """The fault level that a three-phase current of 1 kA stands for."""
        return np.asarray(np.sqrt(3) * np.where(self.kv > 0, self.kv, np.nan))

    def own_name(self, row: int) -> str:
        """Empty unless it says more than the id."""
        name = " ".join(self.name[row].split())
        return "" if name == self.bus[row] else name

    def label(self, row: int, most: int | None = None) -> str:
        """As in `Harbour (7)`. Names repeat, so the id always stays: `most` characters cut the name first."""
        key, name = str(self.bus[row]), self.own_name(row)
        room = len(name) if most is None else most - len(key) - 3
        if not name or room < min(len(name), 4):
            return key if most is None else shortened(key, most)
        return f"{shortened(name, room)} ({key})"

    def at_level(self, kv: float) -> Bools:
        """The buses of a voltage level, also where a file holds it in single precision."""
        return np.isclose(self.kv, kv, rtol=1e-6, atol=0)


@dataclass(frozen=True, eq=False)
class Circuits(Table):
    """The columns that existing branches and candidates share."""

    from_bus: Ints = column("bus", "One end; the tapped side of a transformer.")
    to_bus: Ints = column("bus", "The other end.")
    r_pu: Floats = column("number", "Series resistance on `base_mva`.")
    x_pu: Floats = column("number", "Series reactance on `base_mva`.")
    name: Texts = column("text", "Unique name; by default `FROM-TO`, with `#2`, `#3`, … on repeats.", "")
    rating_mw: Floats = column("number", "Flow limit; empty or 0 is unlimited.", inf, minimum=0)
    emergency_rating_mw: Floats = column("number", "Flow limit after an outage.", nan, minimum=0)
    tap: Floats = column("number", "Off-nominal ratio in the load flow; empty or 0 is 1.", 1.0, minimum=0)
    shift_deg: Floats = column("number", "Phase shift in the load flow.", 0.0)
    angle_min_deg: Floats = column("number", "Least θ_from − θ_to while in service.", -inf)
    angle_max_deg: Floats = column("number", "Greatest θ_from − θ_to while in service.", inf)
    rated_mva: Floats = column(
        "number", "IEC 60909: a transformer's or winding's rated power; 0 for no correction.", nan, minimum=0
    )
    rated_from_kv: Floats = column(
        "number", "IEC 60909: a transformer's rated voltage at `from_bus`, if not the bus's.", nan, minimum=0
    )
    rated_to_kv: Floats = column(
        "number", "IEC 60909: a transformer's rated voltage at `to_bus`, if not the bus's.", nan, minimum=0
    )
    r0_pu: Floats = column("number", "Zero-sequence resistance on `base_mva`.", nan, serves="zero")
    x0_pu: Floats = column("number", "Zero-sequence reactance on `base_mva`.", nan, serves="zero")
    vector_group: Texts = column(
        "text", "The windings, `from_bus` first; empty is `YNyn`.", "", serves="zero"
    )
    rn_pu: Floats = column("number", "Resistance in a transformer's neutral.", 0.0, minimum=0, serves="zero")
    xn_pu: Floats = column("number", "Reactance in a transformer's neutral.", 0.0, minimum=0, serves="zero")
    b0_pu: Floats = column("number", "IEC 60909: a line's total zero-sequence charging.", 0.0, serves="zero")
    rm0_pu: Floats = column(
        "number", "IEC 60909: zero-sequence magnetising resistance.", 0.0, minimum=0, serves="zero"
    )
    xm0_pu: Floats = column(
        "number", "IEC 60909: zero-sequence magnetising reactance.", inf, minimum=0, serves="zero"
    )
    z0_from_share: Floats = column(
        "number",
        "IEC 60909: the share of a `YNyn`'s impedance between `from_bus` and its magnetising branch.",
        0.5,
        minimum=0,
        serves="zero",
    )
    end_temperature_c: Floats = column(
        "number", "IEC 60909: a line's temperature as a minimum-case fault ends.", nan, serves="minimum"
    )
    b_pu: Floats = ac_column("total charging on `base_mva`, half at each end of the impedance.")
    g_from_pu: Floats = ac_column("conductance to earth at `from_bus`, such as iron losses.", 0.0)
    b_from_pu: Floats = ac_column("susceptance there; negative for a reactor or for magnetising.", 0.0)
    g_to_pu: Floats = ac_column("conductance to earth at `to_bus`.", 0.0)
    b_to_pu: Floats = ac_column("susceptance there.", 0.0)
    to_tap: Floats = ac_column("a second ratio, at `to_bus`; `tap` is then the product of the two.", 1.0)

    def transformers(self, buses: Buses) -> Bools:
        """Those that join two voltages, or have a transformer's data."""
        return (
            np.isin(getattr(self, "kind", ""), ("transformer", "winding"))
            | (np.abs(buses.kv[self.from_bus] - buses.kv[self.to_bus]) > 0)
            | (self.tap != 1)
            | (self.shift_deg != 0)
            | (self.rated_mva > 0)
            | (self.rated_from_kv > 0)
            | (self.rated_to_kv > 0)
        )


@dataclass(frozen=True, eq=False)
class Branches(Circuits):
    in_service: Bools = column("flag", "Whether the branch is in service.", True)
    kind: Texts = column(
        "text",
        "What it is; a `winding` is one leg of a three-winding transformer's star.",
        "line",
        choices=("line", "transformer", "winding", "switch"),
    )
    on_load_taps: Bools = column("flag", "IEC 60909: a unit transformer has an on-load tap changer.", False)
    off_load_tap_percent: Floats = column(
        "number", "IEC 60909: p_T, the permanent tap of a unit transformer that has none on load.", 0.0
    )


@dataclass(frozen=True, eq=False)
class Generators(Table):
    bus: Ints = column("bus", "Where it connects.")
    pmax_mw: Floats = column("number", "Greatest output.")
    pmin_mw: Floats = column("number", "Least output while on.", 0.0)
    cost_per_mwh: Floats = column("number", "Marginal cost, up to the first of its `costs.csv` rows.", 0.0)
    no_load_cost_per_h: Floats = column("number", "Cost of being on.", 0.0)
    xdss_pu: Floats = column("number", "Subtransient reactance X″d, on `mbase_mva`.", nan, minimum=0)
    r_pu: Floats = column("number", "Stator resistance, on `mbase_mva`.", 0.0)
    mbase_mva: Floats = column("number", "Rated power; empty or 0 is `base_mva`.", nan, minimum=0)
    name: Texts = column("text", "Unique name; by default the bus id, with `#2`, `#3`, … on repeats.", "")
    in_service: Bools = column("flag", "Whether it runs and feeds faults.", True)
    kind: Texts = column(
        "text", "How it feeds a fault.", "synchronous", choices=("synchronous", "inverter", "feeder", "motor")
    )
    sc_mva: Floats = column("number", "A feeder's short-circuit power.", nan, minimum=0)
    rx_ratio: Floats = column("number", "A feeder's R/X.", 0.1, minimum=0)
    current_factor: Floats = column(
        "number", "An inverter's fault current over its rated one.", nan, minimum=0
    )
    first_year: Ints = column("integer", "First year in service; 0 is already there.", 0, minimum=0)
    last_year: Floats = column("number", "Last year in service; empty is no retirement.", inf, minimum=0)
    rated_kv: Floats = column(
        "number", "IEC 60909: a machine's rated voltage, if not its bus's.", nan, minimum=0
    )
    power_factor: Floats = column("number", "IEC 60909: a generator's rated cos φ.", nan, minimum=0)
    voltage_range_percent: Floats = column(
        "number", "IEC 60909: p_G, by how much a generator is kept above its rated voltage.", 0.0
    )
    unit_transformer: Ints = column(
        "branch", "IEC 60909: the transformer with which a generator forms a power station unit.", -1
    )
    x2_pu: Floats = column(
        "number",
        "Negative-sequence reactance, on `mbase_mva`; empty is X″d.",
        nan,
        minimum=0,
        serves="negative",
    )
    x0_pu: Floats = column(
        "number",
        "Zero-sequence reactance, on `mbase_mva`; empty is not earthed.",
        nan,
        minimum=0,
        serves="zero",
    )
    r0_pu: Floats = column(
        "number", "Zero-sequence resistance, if not `r_pu`.", nan, minimum=0, serves="zero"
    )
    x0_ratio: Floats = column(
        "number", "A feeder's X₀/X₁, in place of `x0_pu`.", nan, minimum=0, serves="zero"
    )
    r0x0_ratio: Floats = column("number", "A feeder's R₀/X₀, if not its R/X.", nan, minimum=0, serves="zero")
    in_minimum_case: Bools = column(
        "flag", "Whether it counts toward `min_fault_mva`.", True, serves="minimum"
    )
    min_sc_mva: Floats = column(
        "number", "A feeder's power in the minimum case, if not `sc_mva`.", nan, minimum=0, serves="minimum"
    )
    min_rx_ratio: Floats = column(
        "number", "A feeder's R/X in the minimum case, if not `rx_ratio`.", nan, minimum=0, serves="minimum"
    )
    profile: Texts = column(
        "text", "The column of `profiles.csv` that scales its `pmax_mw`, if any.", "", serves="profiles"
    )
    scenarios: Texts = column(
        "text", "Those in which it exists, joined by `+`; empty is all.", "", serves="scenarios"
    )
    stored_mw: Floats = ac_column("the output in the network file's load flow.")
    stored_mvar: Floats = ac_column("the reactive output there. With no `setpoint_pu`, it is fixed at this.")
    setpoint_pu: Floats = ac_column("the voltage that it holds.")
    regulated_bus: Ints = column("bus", "AC: where it holds it, if not at its own bus.", -1, serves="ac")
    qmin_mvar: Floats = ac_column("least reactive output.", -inf)
    qmax_mvar: Floats = ac_column("greatest reactive output.", inf)

    def with_default_reactance(self, xdss_pu: float | None, base_mva: float) -> "Generators":
        """For machines that have none. It is on `pmax_mw` if that is greater: a base is often left at 100."""
        lacking = ~(self.xdss_pu > 0) & np.isin(self.kind, ("synchronous", "motor")) & bool(xdss_pu)
        own_mva = np.where(self.mbase_mva > 0, self.mbase_mva, base_mva)
        rebased = lacking & (self.pmax_mw > own_mva)
        return replace(
            self,
            xdss_pu=np.where(lacking, xdss_pu or nan, self.xdss_pu),
            mbase_mva=np.where(rebased, self.pmax_mw, self.mbase_mva),
            r_pu=self.r_pu * np.where(rebased, self.pmax_mw / own_mva, 1.0),
        )

    def active(self, year: int) -> Bools:
        """Which generators are in service in a year (0: the grid as it stands)."""
        return self.in_service & (self.first_year <= year) & (year <= self.last_year)


@dataclass(frozen=True, eq=False)
class CostSegments(Table):
    """Convex cost curves: each row raises a generator's marginal cost from some output upward."""

    generator: Ints = column("generator", "The generator's name.")
    from_mw: Floats = column("number", "Output at which this segment starts.")
    cost_per_mwh: Floats = column("number", "Marginal cost from there on; not below the one before.")


@dataclass(frozen=True, eq=False)
class Links(Table):
    """Existing DC links. The far end receives flow − loss_mw − loss_fraction · flow, as in MATPOWER."""

    from_bus: Ints = column("bus", "The sending end.")
    to_bus: Ints = column("bus", "The receiving end.")
    pmax_mw: Floats = column("number", "Greatest flow.")
    pmin_mw: Floats = column("number", "Least flow; negative if the link is reversible.", 0.0)
    loss_mw: Floats = column("number", "Constant loss.", 0.0)
    loss_fraction: Floats = column("number", "Loss for each MW sent.", 0.0)
    name: Texts = column("text", "Unique name; by default `FROM-TO`.", "")
    in_service: Bools = column("flag", "Whether the link is in service.", True)
    stored_mw: Floats = ac_column("the flow in the network file's load flow.")
    from_setpoint_pu: Floats = ac_column("the voltage that it holds at `from_bus`; empty is none.")
    from_qmin_mvar: Floats = ac_column("least reactive output there.", -inf)
    from_qmax_mvar: Floats = ac_column("greatest reactive output there.", inf)
    to_setpoint_pu: Floats = ac_column("the voltage that it holds at `to_bus`; empty is none.")
    to_qmin_mvar: Floats = ac_column("least reactive output there.", -inf)
    to_qmax_mvar: Floats = ac_column("greatest reactive output there.", inf)


@dataclass(frozen=True, eq=False)
class Loads(Table):
    """Peak loads by bus and year. A row holds from its year on, growing at `load_growth`, until the next."""

    bus: Ints = column("bus", "The bus.")
    year: Ints = column("integer", "The year, from 1.", minimum=1)
    load_mw: Floats = column("number", "The bus's peak load in that year.")
