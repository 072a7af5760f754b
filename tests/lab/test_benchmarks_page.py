"""`benchmarks/page.py` rewrites what was measured, and nothing else."""

import json

import pytest

import fcTEP


def test_parts_that_were_not_measured_stay_as_they_are(pair, tmp_path, monkeypatch):
    pytest.importorskip("psutil")  # only the extra `bench` brings it
    from benchmarks import page

    summary = json.loads(fcTEP.benchmark(pair, "cover", workers=1).summary().to_json(orient="records"))
    run = {
        "datetime": "2020-01-02",
        "machine_info": {"cpu": {"count": 2, "brand_raw": "Abacus"}, "system": "Linux"},
        "benchmarks": [
            {"group": None, "extra_info": {"library": {"studies": 1, "time_limit": 60, "summary": summary}}}
        ],
    }
    (tmp_path / "run.json").write_text(json.dumps(run))
    (tmp_path / "library").mkdir()
    (tmp_path / "figures").mkdir()
    for stem in "profile", "profile-ended":
        (tmp_path / f"library/{stem}.png").write_text(stem)
    monkeypatch.setattr(page, "FOLDER", tmp_path)
    others = "".join(f"<!-- {name} -->\nold\n<!-- end -->\n" for name in page.PARTS if name != "library")
    (tmp_path / "page.md").write_text(f"{others}<!-- library -->\nold\n<!-- end -->\n")

    page.main(tmp_path / "run.json", tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text("utf-8")
    assert text.startswith(others) and "| `cover` | 1 |" in text and "2020-01-02" in text
    assert (tmp_path / "figures/library-profile.png").read_text() == "profile"


def long_run(name, **changes):
    points = [(5, None, None, None), (70, 8e6, None, None), (110, 8e6, 4e6, 0.5), (301, 5e6, 4e6, 0.2)]
    trace = [dict(zip(("seconds", "incumbent", "bound", "gap"), point, strict=True)) for point in points]
    run = {"work": name, "status": "feasible", "objective": 5e6, "bound": 4e6, "gap": 0.2, "best_known": 6e6}
    run |= {"trace": trace, "seconds": 400, "wall_seconds": 410, "cpu_seconds": 615, "peak_mb": 1234}
    run |= {"workers": 2, "task_seconds": [300, 100], "local_search_seconds": 0}
    return {"group": "large", "extra_info": run | changes}


def test_rows_that_were_not_measured_stay_as_they_are(tmp_path):
    pytest.importorskip("psutil")
    from benchmarks import page

    run, text = tmp_path / "run.json", tmp_path / "page.md"
    text.write_text("<!-- large -->\n| other | columns |\n<!-- end -->\n<!-- progress -->\n<!-- end -->\n")
    machine = {"cpu": {"count": 2, "brand_raw": "Abacus"}, "system": "Linux"}
    nothing = {"status": "no-plan-found", "objective": None, "bound": None, "gap": None, "trace": []}
    for day, runs in {"Mon": [long_run("a"), long_run("b")], "Tue": [long_run("a", **nothing)]}.items():
        run.write_text(json.dumps({"datetime": day, "machine_info": machine, "benchmarks": runs}))
        page.main(run, text)

    lines = text.read_text("utf-8").replace(", 2 cores, Abacus", "").splitlines()
    assert [line for line in lines if line.startswith(("| `", "| other"))] == [
        "| `a` | no-plan-found | 400 s | none |  | none | no plan | 1,234 MB | 1.50 | Tue |",
        "| `b` | feasible | 400 s | 5.000 | -1.000 | 4.000 | 20.000% | 1,234 MB | 1.50 | Mon |",
        "| `a` | none | none | no plan | no plan | no plan |  | Tue |",
        "| `b` | 70.0 s | 110 s | no plan | 50.000% | 50.000% |  | Mon |",
    ]
    assert sum(line.startswith("| study") for line in lines) == 2


@pytest.mark.parametrize(
    ("tasks", "serial", "expected"),
    [
        ([1] * 200, 0, "4.0×"),  # both workers were always busy: 200 s over 8 take 25 s
        ([1] * 80, 0, "1.4×"),  # 60 s outside the tasks, and 10 s in them
        ([1] * 150, 50, "2.0×"),  # the local search is all that is left
        ([100, 50], 0, "1.0×"),  # one task took the whole run
        ([], 0, ""),
    ],
)
def test_the_gain_of_eight_workers_over_two(tasks, serial, expected):
    pytest.importorskip("psutil")
    from benchmarks import page

    run = {"seconds": 100, "workers": 2, "task_seconds": tasks, "local_search_seconds": serial}
    assert page.gain(run, 8) == expected
