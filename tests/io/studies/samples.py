"""A three-bus study, and ways to write it with changes."""

import pytest
from openpyxl import Workbook

from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study

TOML = """format = 1
name = "three"

[horizon]
years = 3
load_growth = 0.1

[faults]
limit_ka = 10
"""

FILES = {
    "study": TOML,
    "buses": "bus,kv,load_mw\n101,230,0\n102,230,1200.5\n103,138,40\n",
    "branches": "from_bus,to_bus,r_pu,x_pu,rating_mw,in_service\n"
    "101,102,0.01,0.125,1500,true\n102,103,0.02,0.2,,true\n102,103,0.02,0.2,0,false\n",
    "generators": "bus,pmax_mw,cost_per_mwh,xdss_pu\n101,2000,20,0.2\n103,50,45.5,0.25\n",
    "candidates": "from_bus,to_bus,r_pu,x_pu,cost,max_circuits\n101,103,0.01,0.1,42000000,2\n",
}

CASE = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 90 0 0 0 1 1 0 230 1 1.1 0.9;
3 2 10 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0;
3 0 0 0 0 1 100 1 50 0;
3 0 0 0 0 1 100 1 60 0;
];
mpc.branch = [
1 2 0.01 0.1 0 100 0 0 0 0 1 -360 360;
2 3 0.02 0.2 0 100 0 0 0 0 1 -360 360;
];
mpc.gencost = [
1 0 0 3 0 0 100 1000 200 3000;
2 0 0 2 30 0 0 0 0 0;
2 0 0 2 40 0 0 0 0 0;
];
"""


def write_files(folder, files):
    """Write tables by name, and the settings as `study`. None leaves a file out."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        if content is not None:
            path = folder / ("study.toml" if name == "study" else f"{name}.csv")
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def write_folder(folder, **changes):
    return write_files(folder, FILES | changes)


def write_book(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def problems_of(source, overrides=()):
    with pytest.raises(InputError) as caught:
        read_study(source, overrides)
    return caught.value.problems


def warns(study, words):
    return any(words in warning for warning in study.warnings)
