"""From MATPOWER's matrices to the study's tables."""

from typing import Any

import numpy as np

from ....base.arrays import Bools, Floats
from ....base.names import unique_names
from ..ac_data import positive, reactive_limits, without_absurd_numbers
from ..network_file import NetworkFile
from .case import Case, Matrix
from .columns import ISOLATED, MATRICES, PQ, REFERENCE
from .costs import read_costs
from .extras import PREFIX, overlaid, read_extras, unescaped

Columns = dict[str, Any]

_CIRCUIT = ("F_BUS", "T_BUS", "BR_R", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS")
_KNOWN = {*MATRICES, "version", "baseMVA", "bus_name"}


def network_of(case: Case, name: str) -> NetworkFile:
    """The grid of a case. `name` serves unless the case has its own."""
    log = case.log
    for required in ("baseMVA", "bus", "gen", "branch"):
        if case.get(required) is None:
            message = f"There is no mpc.{required}: the file is cut off, or is no MATPOWER case"
            raise log.fatal(message, "Check the file")
    base_mva = case.get("baseMVA")
    if not (isinstance(base_mva, np.ndarray) and base_mva.size == 1 and 0 < base_mva.item() < np.inf):
        raise log.fatal("mpc.baseMVA is not a positive number", "Enter the system base, such as 100")

    matrices = {
        "buses": case.matrix("bus", "BUS_I", "BUS_TYPE", "PD", "GS", "BASE_KV"),
        "branches": case.matrix("branch", *_CIRCUIT),
        "generators": case.matrix("gen", "GEN_BUS", "MBASE", "GEN_STATUS", "PMAX", "PMIN"),
        "candidates": case.matrix("ne_branch", *_CIRCUIT, "CONSTRUCTION_COST"),
        "links": case.matrix("dcline", "F_BUS", "T_BUS", "BR_STATUS", "PMIN", "PMAX", "LOSS0", "LOSS1"),
    }
    log.raise_errors()
    extras = read_extras(case, {table: len(matrix) for table, matrix in matrices.items()})
    grid = _Grid(case, matrices, extras["buses"].pop("bus", None))
    own = {
        "buses": grid.buses(),
        "branches": grid.branches(),
        "generators": grid.generators(),
        "candidates": grid.candidates(),
        "links": grid.links(),
    }
    log.raise_errors()
    own = without_absurd_numbers(own)
    tables = {table: overlaid(own.get(table, {}), columns) for table, columns in extras.items()}
    lines: dict[str, Any] = {table: matrix.lines for table, matrix in matrices.items()}
    generators = tables["generators"]
    cost_columns, tables["costs"], lines["costs"] = read_costs(
        case, generators["name"], generators["pmin_mw"], generators["pmax_mw"]
    )
    tables["generators"] = cost_columns | generators
    log.raise_errors()

    unused = [f"mpc.{field}" for field in case.fields if field not in _KNOWN and not field.startswith(PREFIX)]
    log.note(len(unused), "Other fields", f"left out ({', '.join(unused[:30])})")
    own_name = case.get(f"{PREFIX}name")
    name = unescaped(own_name) if isinstance(own_name, str) else name
    for table in tables.keys() - {"buses", "branches", "generators"}:
        if not any(map(len, tables[table].values())):
            del tables[table]
            lines.pop(table, None)
    return NetworkFile(name, base_mva.item(), tables, lines, tuple(log.warnings))


class _Grid:
    """Builds the tables, which all need the buses' ids and which of them are isolated."""

    def __init__(self, case: Case, matrices: dict[str, Matrix], ids: list[str] | None) -> None:
        self.case, self.log, self.matrices = case, case.log, matrices
        bus = matrices["buses"]
        numbers = bus["BUS_I"]
        wrong = (numbers != np.round(numbers)) | (np.abs(numbers) > 2**53)
        self.log.refuse(wrong, bus.lines, "BUS_I", "The bus number is not whole", "Renumber the bus")
        given = ids or [""] * len(bus)
        self.ids = [name or _text(number) for number, name in zip(numbers.tolist(), given, strict=True)]
        self.id_of = dict(zip(numbers.tolist(), self.ids, strict=True))
        # An export marks the buses that no generator reaches as isolated only so that a load flow solves.
        unsupplied = case.get(f"{PREFIX}unsupplied")
        marked = np.isin(numbers, unsupplied if isinstance(unsupplied, np.ndarray) else [])
        self.isolated = (bus["BUS_TYPE"] == ISOLATED) & ~marked
        self.isolated_numbers = numbers[self.isolated]

    def buses(self) -> Columns:
        bus = self.matrices["buses"]
        self.log.note(self.isolated, "Isolated buses", "kept with no load, and nothing in service at them")
        shunts = np.where(self.isolated, 0.0, bus["GS"])
        self.log.note(shunts != 0, "Shunt conductances", f"their {shunts.sum():.6g} MW is not in the load")
        names = self.case.texts("bus_name", len(bus)) or [""] * len(bus)
        return {
            "bus": self.ids,
            "kv": _given(bus["BASE_KV"]),
            "load_mw": np.where(self.isolated, 0.0, bus["PD"]),
            "name": [unescaped(name).strip() for name in names],
            "load_mvar": np.where(self.isolated, 0.0, bus["QD"]),
            "shunt_mw": shunts,
            "shunt_mvar": np.where(self.isolated, 0.0, bus["BS"]),
            "vmin_pu": bus.optional("VMIN"),
            "vmax_pu": positive(bus.optional("VMAX")),
            "stored_voltage_pu": positive(bus["VM"]),
            "stored_angle_deg": bus["VA"],
            "slack": bus["BUS_TYPE"] == REFERENCE,
        }

    def branches(self) -> Columns:
        branch = self.matrices["branches"]
        transformer = (branch["TAP"] != 0) | (branch["SHIFT"] != 0)
        return self._circuits(branch, "Branches") | {
            "in_service": self._in_service(branch, "BR_STATUS", "F_BUS", "T_BUS"),
            "kind": np.where(transformer, "transformer", "line").tolist(),
        }

    def candidates(self) -> Columns:
        candidate = self.matrices["candidates"]
        offered = self._in_service(candidate, "BR_STATUS", "F_BUS", "T_BUS")
        self.log.note(~offered, "Candidates of status 0 or at an isolated bus", "not offered as AC circuits")
        return self._circuits(candidate, "Candidates") | {
            "cost": candidate["CONSTRUCTION_COST"],
            "decision": np.where(offered, "free", "forbidden").tolist(),
        }

    def generators(self) -> Columns:
        gen = self.matrices["generators"]
        buses = self._references(gen["GEN_BUS"])
        loads = (gen["PMIN"] < 0) & (gen["PMAX"] == 0)
        fate = "they are loads and feed no fault; for a pump or a motor, set kind in generators.csv"
        self.log.note(loads, "Generators with PMIN < 0 = PMAX", fate)
        bus = self.matrices["buses"]
        fixed = np.isin(gen["GEN_BUS"], bus["BUS_I"][bus["BUS_TYPE"] == PQ])
        return self._power_limits(gen, "Generators") | {
            "kind": np.where(loads, "inverter", "synchronous").tolist(),
            "current_factor": np.where(loads, 0.0, np.nan),
            "bus": buses,
            "name": unique_names(buses),
            "mbase_mva": _given(gen["MBASE"]),
            "in_service": self._in_service(gen, "GEN_STATUS", "GEN_BUS"),
            "stored_mw": gen["PG"],
            "stored_mvar": gen["QG"],
            "setpoint_pu": np.where(fixed, np.nan, positive(gen["VG"])),
            **reactive_limits(gen["QMIN"], gen["QMAX"]),
        }

    def links(self) -> Columns:
        link = self.matrices["links"]
        return self._power_limits(link, "DC lines") | {
            "from_bus": self._references(link["F_BUS"]),
            "to_bus": self._references(link["T_BUS"]),
            "loss_mw": link["LOSS0"],
            "loss_fraction": link["LOSS1"],
            "stored_mw": link["PF"],
            "from_setpoint_pu": positive(link["VF"]),
            "to_setpoint_pu": positive(link["VT"]),
            **reactive_limits(link["QMINF"], link["QMAXF"], "from_"),
            **reactive_limits(link["QMINT"], link["QMAXT"], "to_"),
            "in_service": self._in_service(link, "BR_STATUS", "F_BUS", "T_BUS"),
        }

    def _circuits(self, circuit: Matrix, what: str) -> Columns:
        absent = np.zeros(len(circuit))
        emergency, least, greatest = (
            circuit[column] if circuit.has(column) else absent for column in ("RATE_C", "ANGMIN", "ANGMAX")
        )
        rating = np.where(np.isposinf(circuit["RATE_A"]), 0.0, circuit["RATE_A"])
        lower = (emergency > 0) & (emergency < rating)
        self.log.note(lower, f"{what} with RATE_C below RATE_A", "RATE_A holds")
        unbounded = (least == 0) & (greatest == 0)
        return {
            "from_bus": self._references(circuit["F_BUS"]),
            "to_bus": self._references(circuit["T_BUS"]),
            "r_pu": circuit["BR_R"],
            "x_pu": circuit["BR_X"],
            "rating_mw": _given(rating),
            "emergency_rating_mw": np.where((emergency > rating) & (rating > 0), emergency, np.nan),
            "tap": _given(circuit["TAP"]),
            "shift_deg": circuit["SHIFT"],
            "angle_min_deg": np.where(unbounded | (least <= -360), np.nan, least),
            "angle_max_deg": np.where(unbounded | (greatest >= 360), np.nan, greatest),
            "b_pu": circuit.optional("BR_B"),
        }

    def _power_limits(self, matrix: Matrix, what: str) -> Columns:
        """PMIN and PMAX. The planning model needs finite ones, so `Inf` becomes an ample number."""
        pmin, pmax = matrix["PMIN"], matrix["PMAX"]
        gen = self.matrices["generators"]
        powers = np.abs(np.concatenate([self.matrices["buses"]["PD"], gen["PMIN"], gen["PMAX"]]))
        ample = float(np.ceil(powers[powers < 1e100].sum()))
        fate = f"limited to {ample:,.0f} MW, the sum of all loads and finite limits"
        self.log.note(np.isinf(pmin) | np.isinf(pmax), f"{what} with an infinite PMIN or PMAX", fate)
        return {
            "pmin_mw": np.where(np.isinf(pmin), np.copysign(ample, pmin), pmin),
            "pmax_mw": np.where(np.isinf(pmax), np.copysign(ample, pmax), pmax),
        }

    def _references(self, numbers: Floats) -> list[str]:
        return [self.id_of.get(number) or _text(number) for number in numbers.tolist()]

    def _in_service(self, matrix: Matrix, status: str, *ends: str) -> Bools:
        cut_off = np.any([np.isin(matrix[end], self.isolated_numbers) for end in ends], axis=0)
        return np.asarray((matrix[status] > 0) & ~cut_off)


def _text(number: float) -> str:
    return f"{number:.16g}"


def _given(values: Floats) -> Floats:
    """MATPOWER writes 0 where it has no value."""
    return np.where(values == 0, np.nan, values)
