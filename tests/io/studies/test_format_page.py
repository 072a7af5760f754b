"""The manual's page on the study format lists what the code declares, and nothing else."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from fcTEP.io.settings.keys import KEYS
from fcTEP.io.studies import plan_file
from fcTEP.io.tables.spellings import TABLES
from fcTEP.study import Faults, Horizon, Investment, Operation

PAGE = (Path(__file__).parents[3] / "docs" / "study-format.md").read_text(encoding="utf-8")


def listed_under(heading):
    """The names in the first table of each section whose heading matches."""
    names = set()
    for section in re.split(r"(?m)^#+ ", PAGE):
        if re.fullmatch(heading, section.partition("\n")[0]):
            table = re.search(r"(?m)(^\|.*\n)+", section)[0]
            names.update(re.findall(r"(?m)^\| `([\w.]+)` \|", table))
    return names


@pytest.mark.parametrize("table", TABLES)
def test_each_column_of_a_table_is_documented(table):
    assert listed_under(rf"{table}\.csv|Columns of .*{table}.*") == set(TABLES[table].columns())


def test_each_column_of_a_plan_is_documented():
    assert listed_under("Plans") == set(plan_file.COLUMNS)


def test_each_setting_is_read_and_documented():
    sections = (Horizon, Operation, Faults, Investment)
    declared = {f"{section.__name__.lower()}.{key.name}" for section in sections for key in fields(section)}
    assert {key for key in KEYS if "." in key} == declared
    assert listed_under("Settings") == set(KEYS)
