"""The open model, budgets and a user's constraints, against exhaustive search over whole plans."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import inf

import cvxpy as cp
import numpy as np
import pytest

import fcTEP
from fcTEP.study import Block, Investment, schedule_of
from tests.brute_force import BruteForce
from tests.search.checks import SEARCHES, needs, slow_unless
from tests.search.studies import CASES, edited, twisted
from tests.search.test_by_hand import radial


@cache
def every_plan(seed):
    """A study, with each safe plan and its cost, the cheapest first."""
    study = twisted(seed, ["one-block"], 2 + seed % 2)
    study = edited(study, "operation", shedding_cost_per_mwh=3000.0)
    reference, years, plans = BruteForce(study), np.arange(study.years)[:, None], []
    for bought in product(range(study.years + 1), repeat=len(study.investments)):
        schedule = years >= bought
        if reference.allows(schedule) and all(reference.safe(s, year) for year, s in enumerate(schedule, 1)):
            plans.append((reference.cost(schedule), schedule))
    return study, sorted(plans, key=lambda plan: plan[0])


def spent(study, schedule):
    return np.diff(schedule.astype(int), axis=0, prepend=0) @ study.investments.cost


def assert_best(result, plans, keeps):
    optimum = next((cost for cost, schedule in plans if keeps(schedule)), inf)
    assert optimum > plans[0][0], "the rule must bind"
    assert (result.status, result.objective or inf) == (
        "optimal" if optimum < inf else "infeasible",
        pytest.approx(optimum, rel=1e-4),
    )
    assert optimum == inf or keeps(schedule_of(result.study, result.plan))


BUILDING = (1, 5, 6, 7, 8, 11, 12, 14, 15, 16, 17, 18)  # seeds at which the best plan builds something
CASES_BY_SEARCH = [
    slow_unless(n == i, seed, SEARCHES[i]) for (n, seed), i in product(enumerate(BUILDING), range(3))
]


@pytest.mark.parametrize(("seed", "search"), CASES_BY_SEARCH)
def test_a_budget_one_short_of_the_best_plan_gives_the_best_that_it_can_buy(seed, search):
    needs(search)
    study, plans = every_plan(seed)
    budget = spent(study, plans[0][1]).sum() - 1
    result = fcTEP.solve(replace(study, investment=Investment(budget)), search=search, workers=1)
    assert_best(result, plans, lambda schedule: spent(study, schedule).sum() <= budget)
    exact = fcTEP.solve(replace(study, investment=Investment(budget + 1)), search=search, workers=1)
    assert exact.objective == pytest.approx(plans[0][0], rel=1e-4)


@pytest.mark.parametrize(("seed", "search"), CASES_BY_SEARCH)
def test_a_cap_on_each_year_spreads_the_purchases(seed, search):
    needs(search)
    study, plans = every_plan(seed)
    cap = spent(study, plans[0][1]).max() - 1
    capped = replace(study, investment=Investment(budget_per_year=cap))
    if search == "by-year":
        with pytest.raises(fcTEP.InputError, match="by-year cannot keep"):
            fcTEP.solve(capped, search=search)
        search = "auto"
    result = fcTEP.solve(capped, search=search, workers=1)
    assert_best(result, plans, lambda schedule: spent(study, schedule).max() <= cap)


@pytest.mark.parametrize("own_variable", [False, True])
@pytest.mark.parametrize(("seed", "search"), CASES_BY_SEARCH)
def test_a_constraint_between_years_gives_the_best_plan_that_keeps_it(seed, search, own_variable):
    """The last year may have no more of one purchase than the first has of another."""
    needs(search)
    study, plans = every_plan(seed)
    names, best = study.investments.name, plans[0][1]
    count = {
        name: lambda schedule, year, name=name: schedule[year - 1, names == name].sum() for name in names
    }
    pairs = [(a, b) for a, b in product(names, names) if count[a](best, study.years) > count[b](best, 1)]
    late, early = pairs[0]

    def constraints(model):
        more, less = model.in_place(early, 1), model.in_place(late, study.years)
        between = cp.Variable(nonneg=True)
        return [less <= between, between <= more] if own_variable else less <= more

    result = fcTEP.solve(study, search=search.replace("by-year", "auto"), workers=1, constraints=constraints)
    assert_best(
        result, plans, lambda schedule: count[late](schedule, study.years) <= count[early](schedule, 1)
    )
    assert result.search != "by-year" and result.options["constraints"] > 0
    assert "Constraints were added" in result.notes[0]


IN_MONEY = {
    "variable": lambda spend, most: [(z := cp.Variable()) == spend, z <= most],
    "abs": lambda spend, most: [cp.abs(spend - most / 2) <= most / 2],
    "maximum": lambda spend, most: [cp.maximum(spend, spend / 2) <= most],
}


@pytest.mark.parametrize(
    ("form", "rate", "search"),
    [
        slow_unless(i == j == k, form, rate, search)
        for (i, form), (j, rate), (k, search) in product(
            *map(enumerate, (IN_MONEY, (1400, 1e-6, 1), SEARCHES))
        )
    ],
)
def test_a_cap_in_any_currency_holds_through_variables_of_the_users_own(form, rate, search):
    needs(search)
    study, plans = every_plan(BUILDING[0])
    price = dict(zip(study.investments.name, study.investments.cost, strict=True))
    most = spent(study, plans[0][1]).sum() - 1

    def constraints(model):
        spend = sum(rate * cost * model.in_place(name, study.years) for name, cost in price.items())
        return IN_MONEY[form](spend, rate * most)

    result = fcTEP.solve(study, search=search, workers=1, constraints=constraints)
    assert_best(result, plans, lambda schedule: spent(study, schedule).sum() <= most)


@pytest.mark.parametrize("big", [10, 1e7, 1e9])
def test_a_big_m_of_the_users_own_lets_nothing_through(big):
    study, plans = next(pair for pair in map(every_plan, BUILDING) if len(built(pair[0], pair[1][0][1])) > 1)
    a, b = sorted(built(study, plans[0][1]))[:2]

    def either(model):
        first, last = cp.Variable(boolean=True), study.years
        return [model.in_place(a, last) <= big * first, model.in_place(b, last) <= big * (1 - first)]

    result = fcTEP.solve(study, workers=1, constraints=either)
    assert_best(result, plans, lambda schedule: not {a, b} <= built(study, schedule))


def built(study, schedule):
    return set(study.investments.name[schedule[-1]])


@pytest.fixture
def first_choice():
    study, plans = every_plan(BUILDING[0])
    names, best = study.investments.name, plans[0][1]
    name = names[best[-1]][0]
    without = next(cost for cost, schedule in plans if not schedule[:, names == name].any())
    return study, name, plans[0][0], without


def test_constraints_within_one_year_leave_the_search_by_year(first_choice):
    study, name, _, without = first_choice
    result = fcTEP.solve(study, workers=1, constraints=lambda m: [m.in_place(name, t) == 0 for t in m.years])
    assert (result.search, result.objective) == ("by-year", pytest.approx(without, rel=1e-4))


def test_constraints_hold_in_grouped_blocks(first_choice):
    study, name, _, without = first_choice
    study = edited(study, "horizon", blocks=(Block(146.0, 1.0),) * 60)
    never = lambda m: m.in_place(name, study.years) + m.in_place(name, 1) <= 0  # noqa: E731
    assert fcTEP.solve(study, workers=1, constraints=never).objective == pytest.approx(without, rel=1e-4)


@pytest.mark.slow
def test_a_lambda_serves_compare_and_sweep_on_several_workers(first_choice):
    study, name, _, without = first_choice
    unpicklable = (n for n in [name])
    options = {"workers": 2, "constraints": lambda m: [m.in_place(next(unpicklable, name), study.years) == 0]}
    compared = fcTEP.compare(study, ["cover", "no-good"], **options)
    swept = fcTEP.sweep(study, [500, 600], **options)
    assert [r.objective for r in (*compared.results, *swept.results)] == [
        pytest.approx(without, rel=1e-4)
    ] * 4


@pytest.mark.slow
def test_a_checkpoint_does_not_outlive_a_change_in_the_constraints(first_choice, tmp_path):
    study, name, best, without = first_choice

    def resumed(most):
        constraints = None if most is None else lambda m: [m.in_place(name, study.years) <= most]
        result = fcTEP.solve(study, workers=1, out=tmp_path, resume=True, constraints=constraints)
        assert result.status == "optimal" and fcTEP.read_result(tmp_path).notes == result.notes
        return pytest.approx(result.objective, rel=1e-4), any("were dropped" in note for note in result.notes)

    assert [resumed(most) for most in (0, 0, 2, 0, None)] == [
        (without, False),
        (without, False),
        (best, True),
        (without, True),
        (best, True),
    ]


def test_no_plan_names_the_budget_or_the_constraints():
    poor = fcTEP.solve(replace(radial(150.0), investment=Investment(69.0)))
    assert (poor.status, poor.reasons[:1]) == (
        "infeasible",
        ("No plan that serves the load keeps to investment.budget = 69.",),
    )
    forced = edited(replace(radial(50.0), investment=Investment(69.0)), "candidates", decision=["forced"])
    assert fcTEP.solve(forced).reasons[:1] == (
        "The forced purchases alone cost 70, over investment.budget = 69.",
    )
    barred = fcTEP.solve(radial(150.0), constraints=lambda m: [m.in_place("new", 1) == 0])
    assert barred.reasons[:1] == ("No plan that serves the load keeps to the added constraints.",)


def test_a_plan_over_its_budget_is_priced_with_a_note():
    result = fcTEP.evaluate(replace(radial(150.0), investment=Investment(69.0)), [("new", 1)])
    assert (result.objective, result.notes) == (70, ("The plan spends 70 in all, over the budget of 69.",))


@pytest.mark.parametrize(
    ("constraints", "said"),
    [
        ([], "Give a function"),
        (lambda m: None, "gave a NoneType"),
        (lambda m: [True], "gave a bool"),
        (lambda m: m.in_place("new", 1), "gave a Sum"),
        (lambda m: [m.in_place("nwe", 1) == 0], "Did you mean 'new'"),
        (lambda m: [m.in_place("new", 2) == 0], "no year 2"),
        (lambda m: [m.in_place("new", 1) ** 2 >= 1], "do not fit a MILP"),
        (lambda m: [m.in_place("new", 1) ** 2 <= 1], "do not fit a MILP"),
        (lambda m: [m.in_place("new", 1) <= np.nan], "do not fit a MILP"),
        (lambda m: [m.in_place("new", 1) == np.inf], "do not fit a MILP"),
        (lambda m: [m.in_place("new", 1) >= 1e25], "do not fit a MILP"),
        (lambda m: [fcTEP.formulate(m.study).in_place("new", 1) == 0], "another model"),
        (lambda m: [fcTEP.formulate(m.study).variables["output[year 1]"] <= 1], "not output"),
        (lambda m: [m.variables["output[year 1]"] <= 1], r"not output\[year 1\]"),
    ],
)
def test_constraints_that_cannot_be_used_are_refused_with_a_cure(constraints, said):
    with pytest.raises(fcTEP.InputError, match=said):
        fcTEP.solve(radial(150.0), constraints=constraints)


@pytest.mark.parametrize(
    "names", ["n-1 dc", "commitment segments dates", "no-candidates", "rules bus-angles greenfield"]
)
def test_the_open_model_solves_to_the_optimum_without_fault_limits(names):
    study = twisted(2, [*names.split(), *["few-candidates"] * ("rules" not in names)])
    model, reference = fcTEP.formulate(study), BruteForce(study)
    optimum = reference.optimum_without_fault_limit()
    assert model.problem.solve(solver="HIGHS", mip_rel_gap=0) == pytest.approx(optimum, rel=1e-6)
    assert reference.cost(schedule_of(study, model.plan())) == pytest.approx(optimum, rel=1e-6)


def test_every_variable_and_group_of_the_open_model_has_a_name():
    model = fcTEP.formulate(replace(fcTEP.read_study(CASES / "n-1"), investment=Investment(1e9, 1e9)))
    assert len(model.variables) == len(model.problem.variables())
    assert all("[year " in name for name in model.variables)
    assert {"power balance", "load flow", "ratings", "outages", "budget", "budget per year"} <= set(
        model.constraints
    )
    assert sum(map(len, model.constraints.values())) == len(model.problem.constraints)
    with pytest.raises(fcTEP.InputError, match="no solution"):
        model.plan()
