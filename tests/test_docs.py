"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import json
import re
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import pytest
from typer.main import get_command

import fcTEP
from fcTEP import cli
from tests.optional import require

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
NOTEBOOKS = sorted(DOCS.glob("notebooks/*.ipynb"))
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    return [(language, code) for language, code in FENCE.findall(text_of(page)) if language in languages]


def prose(page):
    return FENCE.sub("", text_of(page))


def words(text):
    return " ".join(text.split())


def follow(page, languages, capsys):
    """Run a page's blocks in order. A `text` block holds lines that the block before it printed."""
    namespace, printed = {"__name__": "__main__"}, ""
    for language, code in blocks(page, *languages):
        if language == "text":
            assert [line for line in code.splitlines() if words(line) not in words(printed)] == []
            continue
        if language == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                if arguments[0] == "ac-check" and not find_spec("pandapower"):
                    continue  # the other steps need no extra
                assert (program, cli.run(arguments)) == ("fctep", 0), arguments
        else:
            exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p.name != "tutorial.md"], ids=lambda page: page.name
)
def test_python_examples_run(page, capsys):
    follow(page, ["python"], capsys)


def test_the_tutorial_runs_as_written_and_prints_what_it_shows(capsys):
    shutil.copytree(DOCS / "tutorial", "docs/tutorial")
    follow(DOCS / "tutorial.md", ["sh", "text", "python"], capsys)


def test_the_pandapower_examples_run(capsys):
    require("pandapower").to_json(require("pandapower.networks").create_cigre_network_mv(), "net.json")
    follow(DOCS / "pandapower.md", ["sh", "py"], capsys)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


def test_the_reference_lists_every_command_option_and_public_name():
    page = text_of(DOCS / "commands.md")
    commands = get_command(cli.app).commands
    options = {o for command in commands.values() for p in command.params for o in p.opts if o[:2] == "--"}
    wanted = [*(f"fctep {name}" for name in commands), *options, *fcTEP.__all__]
    assert [name for name in wanted if not re.search(f"`{name}[ `(]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    paths = re.findall(r"`(?:pytest )?((?:tests|fcTEP|benchmarks)/[a-z0-9_./-]*)`", prose(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_model_page_has_every_group_of_constraints():
    source = "".join(map(text_of, (ROOT / "fcTEP/master").rglob("*.py")))
    groups = set(re.findall(r'(?:yield |yield from \(\(|\[\()"([a-z ]+)", ', source))
    assert {"power balance", "purchases stay", "outages"} <= groups
    assert [group for group in groups if f"**`{group}`" not in text_of(DOCS / "model.md")] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_notebooks_are_kept_without_outputs(notebook):
    """`make docs` runs them, so the site cannot show stale results."""
    cells = json.loads(text_of(notebook))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
