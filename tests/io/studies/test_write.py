import csv
import os
from pathlib import Path

import pytest
from openpyxl import load_workbook

from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.write import study_files, write_study
from fcTEP.io.tables.atomic import write_atomically
from fcTEP.io.tables.safe_text import protect, restore

from .samples import TOML, write_folder

CASES = sorted((Path(__file__).parents[2] / "cases").iterdir())


@pytest.fixture
def awkward(tmp_path):
    """Every table, with names that look like formulas and numbers that need all their digits."""
    folder = write_folder(
        tmp_path / "source",
        study=TOML.replace("three", '=\\"3\\" #1') + '[operation]\nsecurity = "n-1"\noutages = ["@a"]\n',
        buses='bus,kv,load_mw,fault_limit_ka\n=1+1,230,0.30000000000000004,inf\n007,230,1.234,\n"a,""b",1,0,\n',
        branches="from_bus,to_bus,r_pu,x_pu,name,angle_min_deg\n=1+1,007,1e-9,0.1,@a,-30\n007,=1+1,0,1,''-b,\n",
        generators="bus,pmax_mw,xdss_pu,name,last_year\n007,5,0.2,+서울,2\n",
        candidates="from_bus,to_bus,r_pu,x_pu,cost,group\n=1+1,007,0,0.1,1e17,=g\n",
        measures="kind,cost,branch,bus,limit_ka\nopen,1,@a,,\nbreaker,1,,007,20\n",
        costs="generator,from_mw,cost_per_mwh\n+서울,2,9\n",
        links="from_bus,to_bus,pmax_mw\n007,=1+1,5\n",
        loads="bus,year,load_mw\n007,2,3\n",
    )
    return read_study(folder)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_written_study_reads_back_the_same(tmp_path, case):
    study = read_study(case)
    write_study(study, tmp_path)
    assert read_study(tmp_path).fingerprint == study.fingerprint


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_awkward_names_and_numbers_read_back_the_same(tmp_path, awkward, target):
    write_study(awkward, tmp_path / target)
    copy = read_study(tmp_path / target)
    assert (copy.fingerprint, copy.name) == (awkward.fingerprint, '="3" #1')
    assert copy.buses.bus.tolist() == ["=1+1", "007", 'a,"b']


def test_no_written_name_is_a_formula(tmp_path, awkward):
    tables = [data.decode().splitlines() for name, data in study_files(awkward).items() if ".csv" in name]
    cells = {cell for lines in tables for row in csv.reader(lines) for cell in row}
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-30"}
    write_study(awkward, tmp_path / "book.xlsx")
    book = load_workbook(tmp_path / "book.xlsx")
    assert book["buses"]["A2"].value == "=1+1"
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


@pytest.mark.parametrize("text", ["=1+1", "'=1", "''@", "'plain", " =1", "", "a-b"])
def test_protected_text_is_restored(text):
    assert restore(protect(text)) == text


def test_default_columns_are_left_out_and_candidates_get_a_header(tmp_path):
    files = study_files(read_study(write_folder(tmp_path, candidates=None)))
    assert files["buses.csv"] == b"bus,kv,load_mw\n101,230,0\n102,230,1200.5\n103,138,40\n"
    assert files["candidates.csv"].startswith(b"from_bus,to_bus,r_pu,x_pu,cost,")
    assert "measures.csv" not in files


@pytest.mark.parametrize("name", ["study.toml", "Measures.csv"])
def test_writing_never_overwrites_or_mixes_with_a_study(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="overwrite"):
        write_study(read_study("rts96"), tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_a_failed_write_leaves_what_was_there_and_nothing_else(tmp_path, monkeypatch):
    write_atomically(tmp_path / "file", "old")
    outcomes = iter([None, None])

    def fill_the_disk(descriptor):
        if next(outcomes, "full"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        write_study(read_study("rts96"), tmp_path)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "file", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]
