import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from fcTEP.api.result import read_result
from fcTEP.base.errors import InputError
from fcTEP.io.results import folder
from fcTEP.io.results.folder import prepare_folder
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.write import write_study
from fcTEP.report import page
from fcTEP.study import Measures
from tests.report import made


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_nothing_of_an_earlier_result_is_left(tmp_path):
    later = made.no_plan(study=replace(made.ring(), measures=Measures.of()))
    earlier = contents(made.static().write(tmp_path / "used", workbook=True, figures=True))
    assert {"plan.csv", "study-snapshot/measures.csv", "result.xlsx", "figures/costs.pdf"} <= set(earlier)
    assert contents(later.write(tmp_path / "used")) == contents(later.write(tmp_path / "fresh"))


def test_other_files_and_those_that_the_user_edited_are_kept(tmp_path):
    made.solved().write(tmp_path)
    own = {"checkpoint.json": b"{}", "notes.txt": b"mine", "plan.csv": b"name,year\nnew,2\n"}
    for name, data in own.items():
        (tmp_path / name).write_bytes(data)
    assert own.items() <= contents(made.no_plan().write(tmp_path)).items()


def test_an_earlier_result_cannot_have_files_outside_its_folder_deleted(tmp_path):
    (tmp_path / "outside.txt").write_bytes(b"keep")
    (tmp_path / "out").mkdir()
    listed = dict.fromkeys(["../outside.txt", str(tmp_path / "outside.txt")], folder.checksum(b"keep"))
    (tmp_path / "out" / "result.json").write_text(json.dumps({"files": listed}))
    made.solved().write(tmp_path / "out")
    assert (tmp_path / "outside.txt").read_bytes() == b"keep"


@pytest.mark.parametrize("text", ["", "[]", '{"files": 3}', '{"files": {"a\\u0000": 1}}'])
def test_a_damaged_result_json_is_replaced(tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    assert read_result(made.solved().write(tmp_path)).status == "optimal"


def test_writing_into_the_studys_own_folder_leaves_the_study_as_it_was(tmp_path):
    write_study(made.ring(), tmp_path)
    study, before = read_study(tmp_path), contents(tmp_path)
    made.solved(study=study).write(tmp_path)
    again = read_study(tmp_path)
    assert before.items() <= contents(tmp_path).items()
    assert (again.fingerprint, again.warnings, again.files) == (
        study.fingerprint,
        study.warnings,
        study.files,
    )


@pytest.mark.parametrize("name", ["result.json", "plan.csv", "study-snapshot/study.toml"])
def test_a_file_of_the_study_is_never_overwritten(tmp_path, name):
    own = tmp_path / name
    own.parent.mkdir(exist_ok=True)
    own.write_text("the study")
    result = made.solved(study=replace(made.ring(), files=(own,)))
    with pytest.raises(InputError, match="which is an input"):
        prepare_folder(tmp_path / ".." / tmp_path.name, result.study)
    for write, target in ((result.write, tmp_path), (result.write_workbook, own)):
        with pytest.raises(InputError, match="which is an input"):
            write(target)
    assert contents(tmp_path) == {name: b"the study"}


@pytest.mark.parametrize("obstacle", ["out", "out/study-snapshot", "out/report.html/file"])
def test_something_in_the_way_is_found_before_the_solve(tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / obstacle).touch()
    with pytest.raises(InputError, match="a file"):
        prepare_folder(tmp_path / "out", made.ring())


def test_a_folder_that_refuses_files_is_found_before_the_solve(tmp_path, monkeypatch):
    # Permissions would not stop root.
    def refuse(_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(InputError, match="cannot be written here: Permission denied"):
        prepare_folder(tmp_path, made.ring())


def test_preparing_makes_the_folder_and_leaves_it_empty(tmp_path):
    assert list(prepare_folder(str(tmp_path / "a" / "b"), made.ring()).iterdir()) == []


def test_a_failure_while_rendering_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    before = contents(made.solved().write(tmp_path))
    monkeypatch.setattr(page, "result_page", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        made.no_plan().write(tmp_path)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    before = contents(made.solved().write(tmp_path))
    write = folder.write_atomically

    def full_at_the_end(path, data):
        if Path(path).name.endswith("result.json"):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    monkeypatch.setattr(folder, "write_atomically", full_at_the_end)
    with pytest.raises(InputError, match="No space left"):
        made.no_plan().write(tmp_path)
    assert contents(tmp_path) == before


def test_a_result_opens_after_its_folder_is_moved(tmp_path):
    shutil.move(made.solved().write(tmp_path / "here"), tmp_path / "there")
    assert read_result(tmp_path / "there").study.fingerprint == made.ring().fingerprint
