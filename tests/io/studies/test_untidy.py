import re

import pytest

from fcTEP.io.studies.read import read_study

from .samples import FILES, warns, write_folder

TABLES = {name: text for name, text in FILES.items() if name != "study"}


def european(text):
    return text.replace(",", ";").replace(".", ",")


def respelt(text):
    spellings = {
        "from_bus": "From Bus",
        "to_bus": "TO",
        "x_pu": "X (p.u.)",
        "r_pu": "R [pu]",
        "rating_mw": "Rating (MVA)",
        "kv": "Base kV",
        "load_mw": "Load MW",
        "in_service": "Status",
        "xdss_pu": "X''d",
        "cost_per_mwh": "Cost ($/MWh)",
        "cost": "Cost (€)",
    }
    return re.sub(r"\w+", lambda word: spellings.get(word[0], word[0]), text)


FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "semicolons": lambda t: t.replace(",", ";"),
    "semicolons and quotes": lambda t: re.sub(r"[^;\n]+", r'"\g<0>"', t.replace(",", ";")),
    "a separator line": lambda t: "sep=|\n" + t.replace(",", "|"),
    "decimal commas": european,
    "thousands points": lambda t: european(t).replace("42000000", "42.000.000 €").replace("1500", "1.500"),
    "thousands commas": lambda t: t.replace("42000000", '"$42,000,000.00"').replace("2000,", '"2,000",'),
    "thousands spaces": lambda t: t.replace("42000000", "₩ 42\u202f000\u202f000").replace("1200", "1'200"),
    "upper case": str.upper,
    "stray spaces": lambda t: t.replace(",", " ,\xa0"),
    "other flags": lambda t: t.replace("true", " Yes").replace("false", "0"),
    "header spellings": respelt,
    "title rows": lambda t: "Grid of 2030, by bus\n\nDraft\n" + t,
    "empty rows and columns": lambda t: ",,,\n" + "".join(f",{row},,\n\n" for row in t.splitlines()),
    "comments": lambda t: t + "# checked in May\n",
    "Windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "ids as decimals": lambda t: re.sub(r"\b10[123]\b", r"\g<0>.0", t),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_study(write_folder(tmp_path_factory.mktemp("clean"))).fingerprint


@pytest.mark.parametrize("form", FORMS)
def test_an_untidy_table_gives_the_same_study(tmp_path, clean, form):
    for name, text in TABLES.items():
        study = read_study(write_folder(tmp_path, **{name: FORMS[form](text)}))
        assert (study.fingerprint, study.warnings) == (clean, ())


def test_rows_of_units_and_totals_are_not_buses(tmp_path, clean):
    buses = FILES["buses"].replace("\n", "\n-,kV,MW\n", 1) + "Total,,1240.5\n"
    study = read_study(write_folder(tmp_path, buses=buses))
    assert study.fingerprint == clean
    assert warns(study, "totals")


def test_a_bus_may_be_named_total(tmp_path):
    assert read_study(write_folder(tmp_path, buses=FILES["buses"] + "Total,230,0\n")).buses.bus[-1] == "Total"


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zürich Süd", "cp1252"), ("Écija", "cp1252"), ("서울 345", "cp949")]
)
def test_western_and_korean_code_pages_are_told_apart(tmp_path, name, encoding):
    study = read_study(write_folder(tmp_path, buses=f"{FILES['buses']}{name},230,0\n".encode(encoding)))
    assert study.buses.bus[-1] == name
    assert warns(study, encoding)


def test_another_code_page_can_be_named(tmp_path):
    folder = write_folder(tmp_path, buses=f"{FILES['buses']}Москва,230,0\n".encode("cp1251"))
    assert read_study(folder, ["encoding=cp1251"]).buses.bus[-1] == "Москва"


def test_file_names_may_have_any_case(tmp_path, clean):
    (write_folder(tmp_path) / "candidates.csv").rename(tmp_path / "Candidates.CSV")
    assert read_study(tmp_path).fingerprint == clean
