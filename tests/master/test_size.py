"""Many blocks and circuits: the model grows in step, its building can be stopped, and too much is refused."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import fcTEP
from fcTEP.analysis.pricing import cost_curve
from fcTEP.master import compiler, size
from fcTEP.master.master import Master
from fcTEP.runtime.clock import Clock
from fcTEP.search.groups import by_load
from fcTEP.study import Block
from tests.brute_force import BruteForce
from tests.search.checks import SEARCHES, assert_prices_every_state, assert_solved, needs, slow_unless
from tests.search.studies import edited, twisted


def with_blocks(study, number, seed=0):
    rng = np.random.default_rng(seed)
    hours = rng.dirichlet(np.ones(number)) * 8760
    return edited(
        study, "horizon", blocks=tuple(map(Block, hours.tolist(), rng.uniform(0.3, 1, number).tolist()))
    )


@pytest.mark.parametrize("form", ["angles", "factors"])
def test_the_model_grows_in_step_with_blocks_and_with_circuits(form):
    def entries(blocks, circuits):
        study = with_blocks(twisted(0, [], 1), blocks)
        study = edited(study, "candidates", max_circuits=np.full(len(study.candidates), circuits))
        return Master(study, form).model([1]).milp.matrix.nnz

    assert entries(600, 1) <= 20 * entries(30, 1)
    assert entries(1, 100) <= 1.1 * 10 * entries(1, 10)


@pytest.mark.parametrize("form", ["angles", "factors"])
def test_a_model_built_in_small_pieces_is_the_same_model(monkeypatch, form):
    monkeypatch.setattr(compiler, "_PIECE_ENTRIES", 10_000)
    monkeypatch.setattr(size, "_BLOCKS_AT_ONCE", 2)
    study = twisted(1, ["few-candidates", "n-1", "commitment", "links"], 1)
    assert_prices_every_state(with_blocks(study, 3), form)


def test_the_time_limit_ends_the_building_of_a_model(monkeypatch):
    """The clock counts compiled pieces, so that the limit falls at the same step on any machine."""
    pieces, compile_piece = [], compiler.Compiled._compile
    monkeypatch.setattr(compiler, "_PIECE_ENTRIES", 10_000)
    monkeypatch.setattr(compiler.Compiled, "_compile", lambda *a: (pieces.append(1), compile_piece(*a))[1])
    monkeypatch.setattr(Clock, "elapsed", property(lambda clock: float(len(pieces))))
    result = fcTEP.solve(with_blocks(twisted(0, ["commitment"]), 8784), time_limit=3, workers=1)
    assert (result.status, result.stopped) == ("no-plan-found", "time-limit")
    assert 3 <= len(pieces) <= 5


def test_a_study_that_is_too_large_is_refused_at_once(tmp_path):
    study = with_blocks(twisted(0, [], 200), 8784)
    for call in (fcTEP.solve, fcTEP.compare, lambda s, **k: fcTEP.evaluate(s, [], **k)):
        with pytest.raises(fcTEP.InputError, match=r"too large to solve: 200 years × 8,784 blocks"):
            call(study, out=tmp_path / "out")
    few = twisted(0, [], 1)
    many = replace(few, candidates=few.candidates.take(np.zeros(1001, dtype=int)))
    with pytest.raises(fcTEP.InputError, match="too large to solve: it offers 100,100 circuits"):
        fcTEP.solve(edited(many, "candidates", max_circuits=np.full(1001, 100)), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_change_in_the_layout_of_cvxpy_is_a_clear_failure(monkeypatch):
    original = cp.Problem.get_problem_data

    def negated(*given, **options):
        data, *rest = original(*given, **options)
        return data | {"A": -data["A"]}, *rest

    monkeypatch.setattr(cp.Problem, "get_problem_data", negated)
    with pytest.raises(RuntimeError, match=r"CVXPY .* does not know"):
        compiler._require_known_internals.__wrapped__()


MIXTURES = (
    "segments",
    "must-run no-shedding",
    "n-1 any-prices",
    "links negative-costs",
    "bus-angles breaker",
)


@pytest.mark.parametrize("seed", [slow_unless(seed < 3, seed) for seed in range(60)])
def test_grouped_blocks_give_the_optimum_over_every_block(monkeypatch, seed):
    monkeypatch.setattr("fcTEP.master.size._FEW_BLOCKS", 4)
    monkeypatch.setattr(cost_curve, "_PARTS", 2)
    monkeypatch.setattr(by_load, "_FIRST_GROUPS", 1)
    needs(search := SEARCHES[seed % 3])
    study = with_blocks(twisted(seed, [*MIXTURES[seed % 5].split(), "few-candidates"], 1 + seed % 2), 9, seed)
    reference = BruteForce(study)
    result = fcTEP.solve(study, search=search, workers=1)
    assert_solved(result, reference, reference.optimum())
    assert result.effort.block_groups in (3, 6, 9)
