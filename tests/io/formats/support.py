"""Small network files written out by hand, and what the tests do with them."""

import numpy as np
import pytest
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from fcTEP.base.errors import InputError
from fcTEP.faults import make_oracle
from fcTEP.io.studies.read import read_study

TABLES = ("buses", "branches", "generators", "candidates", "measures", "costs", "links", "loads")

CASE = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0  0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 80 0 0 0 1 1 0 230 1 1.1 0.9;
    7 1 40 0 0 0 1 1 0 115 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 250 1 200 20;
    1 0 0 0 0 1 0   0 100 0;
];
mpc.branch = [
    1 2 0.01 0.1 0 150 0 180 0    0 1 -30  30;
    2 7 0    0.2 0 0   0 0   1.05 3 1 -360 360;
];
mpc.gencost = [
    2 0 0 2 12 100;
    2 0 0 2 30 0;
];
mpc.bus_name = {'North  '; 'O''Hare 50%'; 'South; [low]'};
"""

RAW_SECTIONS = {
    "bus": "1,'NORTH',230.0,3\n2,'MID/A, B',115.0,1\n3,'SOUTH',13.8,1",
    "load": "2,'1',1,1,1,80.0,10.0",
    "fixed shunt": "",
    "generator": "1,'1',80,0,99,-99,1.0,0,200.0,0.002,0.25,0,0,1,1,100,150,10",
    "branch": "",
    "transformer": "1,2,0,'1',1,1,1,0,0,2,'T',1\n0,0.1,100\n1.0,0,0,120,0,0\n1.0,0",
    "area": "",
    "two-terminal dc": "",
    "vsc dc": "",
}
LATER_SECTIONS = (
    *("corrections", "multi_terminal_dc", "multi_section", "zone", "transfer", "owner"),
    *("facts", "switched_shunt", "gne", "induction"),
)


def raw_text(version=33, **changed):
    """A RAW file with some sections replaced; `_` in a name stands for a space or a dash."""
    sections = {name.replace(" ", "_").replace("-", "_"): text for name, text in RAW_SECTIONS.items()}
    order = list(sections)
    if version >= 34:
        order = ["system_wide", *order[:5], "switching", *order[5:]]
    if version >= 36:
        order = [*order[:4], "voltage_droop", "generator", "rating_sets", *order[5:]]
    if version <= 30:
        order.remove("fixed_shunt")
    if changed.keys() & set(LATER_SECTIONS):
        order += LATER_SECTIONS
    sections |= changed
    body = "".join(f"{sections.get(name, '')}\n0 / end of {name}\n".lstrip("\n") for name in order)
    return f"0, 100.0, {version}, 0, 0, 60 / comment\ntitle\n\n{body}Q\n"


def study_from(folder, name, text, overrides=()):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_study(path, overrides)


def problem_with(folder, name, text):
    """The first problem of a file that must be refused."""
    with pytest.raises(InputError) as refusal:
        study_from(folder, name, text)
    problem = refusal.value.problems[0]
    assert name in problem.file
    assert problem.cure
    return problem


def warned(study, *words):
    return sum(all(word in warning for word in words) for warning in study.warnings) == 1


def assert_same_tables(study, other, ac="all"):
    """`ac` is the AC cells to compare: all, none, or those `given` in `study`; an export fills the rest."""
    assert study.base_mva == other.base_mva
    for table in TABLES:
        for column, spec in getattr(study, table).columns().items():
            ours, theirs = (getattr(getattr(s, table), column) for s in (study, other))
            if spec.serves == "ac" and ac != "all":
                given = ~np.isnan(ours) & (ac == "given") & (column != "slack")
                ours, theirs = ours[given], theirs[given]
            np.testing.assert_array_equal(ours, theirs, err_msg=f"{table}.{column}")


def standing_currents_ka(study):
    return make_oracle(study).currents_ka(np.zeros(len(study.investments), dtype=bool), 0)


def hourly_cost(study, generator, output_mw):
    slope = study.generators.cost_per_mwh[generator]
    cost = study.generators.no_load_cost_per_h[generator] + slope * output_mw
    own = study.costs.take(study.costs.generator == generator)
    for from_mw, steeper in zip(own.from_mw, own.cost_per_mwh, strict=True):
        cost, slope = cost + (steeper - slope) * np.maximum(output_mw - from_mw, 0), steeper
    return cost


def dc_flows_mw(study, injection_mw, reference=None):
    """Each branch's flow. The reference bus, or else each island's first, makes up the balance."""
    branches, rows = study.branches, np.arange(len(study.branches))
    ends = (np.tile(rows, 2), np.concatenate([branches.from_bus, branches.to_bus]))
    incidence = coo_array(
        (np.repeat([1.0, -1.0], len(rows)), ends), shape=(len(rows), len(study.buses))
    ).tocsc()
    if reference is None:
        live = incidence[branches.in_service]
        reference = np.unique(connected_components(live.T @ live)[1], return_index=True)[1]
    x_pu = np.where(branches.x_pu == 0, 1e-9, branches.x_pu)
    susceptance = branches.in_service * study.base_mva / (x_pu * branches.tap)
    shift = np.radians(branches.shift_deg)
    free = incidence[:, np.delete(np.arange(len(study.buses)), reference)]
    balance = np.delete(injection_mw, reference) + free.T @ (susceptance * shift)
    angles = spsolve((free.T @ diags_array(susceptance) @ free).tocsc(), balance)
    return susceptance * (free @ angles - shift)
