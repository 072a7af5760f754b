"""Writes a study's grid as a pandapower network, for AC load flows and other fault studies."""

import json
import os
from collections import defaultdict
from typing import Any

import numpy as np

from .....base.arrays import Complexes
from .....base.errors import InputError, Problem
from .....study import Study
from ....tables.atomic import write_atomically
from ..branches import star_id
from ..carried import FORMAT, differences
from ..grid import TABLES
from ..net import load_net
from ..tables import gather
from .branches import add_branches, find_stars
from .injections import add_generators, add_links, add_loads, add_shunts
from .layout import HERTZ, Layout
from .sequence import add_sequence_columns

# pandapower's functions that create many elements at once, and those that create one.
_CREATE_MANY = {
    "bus": "create_buses",
    "line": "create_lines_from_parameters",
    "trafo": "create_transformers_from_parameters",
    "trafo3w": "create_transformers3w_from_parameters",
    "switch": "create_switches",
    "load": "create_loads",
    "shunt": "create_shunts",
    "gen": "create_gens",
    "sgen": "create_sgens",
}
_CREATE_ONE = {
    "winding_switch": "create_switch",  # `create_switches` refuses several of these
    **{t: f"create_{t}" for t in ("impedance", "ext_grid", "motor", "dcline", "poly_cost", "pwl_cost")},
}


def write_pandapower(study: Study, path: str | os.PathLike[str], source_y0: Complexes | None = None) -> None:
    """Write the grid as it stands to a JSON file."""
    write_atomically(path, _pandapower().to_json(to_pandapower(study, source_y0)))


def to_pandapower(study: Study, source_y0: Complexes | None = None) -> Any:
    """The grid as it stands, at its first year's peak load, as a `pandapowerNet`.

    `source_y0` is each generator's admittance to earth under IEC 60909. Without it, no machine is earthed.
    """
    pp = _pandapower()
    stars = find_stars(study)
    layout = Layout.of(study, stars)
    add_branches(layout, stars)
    add_loads(layout)
    add_shunts(layout)
    add_generators(layout)
    add_links(layout)
    add_sequence_columns(layout, np.zeros(len(study.generators), complex) if source_y0 is None else source_y0)

    net = pp.create_empty_network(name=study.name, sn_mva=study.base_mva, f_hz=HERTZ)
    for table, function in _CREATE_MANY.items():
        if elements := layout.elements[table]:
            columns = {_plural(key): [cells[key] for cells in elements] for key in elements[0]}
            getattr(pp, function)(net, **columns, **({"nr_buses": len(elements)} if table == "bus" else {}))
    for table, function in _CREATE_ONE.items():
        for cells in layout.elements[table]:
            getattr(pp, function)(net, **cells)
    for table, columns in layout.late_columns.items():
        for column, values in columns.items():
            net[table][column] = values
    _carry(layout, net)
    for cells in layout.earthing:
        index = pp.create_impedance(net, **{column: v for column, v in cells.items() if column != "fctep"})
        net.impedance.loc[index, "fctep"] = cells["fctep"]
    return net


def _pandapower() -> Any:
    try:
        import pandapower
    except ImportError:
        cure = 'Install it with: pip install "fcTEP[pandapower]"'
        raise InputError(Problem("Writing a pandapower network needs pandapower", cure)) from None
    return pandapower


def _plural(column: str) -> str:
    return f"{column}es" if column.endswith("bus") else "elements" if column == "element" else column


def _carry(layout: Layout, net: Any) -> None:
    """Read the network back, and store with each element whatever did not survive."""
    study, grid = layout.study, gather(load_net(net))
    read_id = [
        star_id(index) if table == "trafo3w" else str(index)
        for table, index, _ in (layout.origin["buses", row] for row in range(len(study.buses)))
    ]
    carried: dict[str, dict[int, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for name, kind in TABLES.items():
        read = {(row.element.table, row.element.index, row.part): row for row in grid.rows[name]}
        columns = {column: getattr(getattr(study, name), column).tolist() for column in kind.columns()}
        for column, spec in kind.columns().items():
            if spec.type == "bus":
                columns[column] = [read_id[bus] if bus >= 0 else None for bus in columns[column]]
        for row in range(len(getattr(study, name))):
            wanted = {column: values[row] for column, values in columns.items()} | {"order": row + 1}
            if name == "generators":
                wanted["segments"] = layout.segments[row]
            table, index, part = origin = layout.origin[name, row]
            carried[table][index][part] = differences(name, read[origin], wanted)
    for table, elements in carried.items():
        net[table]["fctep"] = [json.dumps(elements[index]) for index in net[table].index]
    net["fctep_format"] = FORMAT
