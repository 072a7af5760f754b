import numpy as np

from fcTEP.study import Candidates, Investments, Measures


def test_circuits_are_ordered_groups_tied_and_measures_on_a_branch_exclusive():
    candidates = Candidates.of(
        from_bus=0, to_bus=1, r_pu=0, x_pu=0.1, cost=1, name=["a", "b"], max_circuits=[2, 1], group="g"
    )
    measures = Measures.of(kind=["reactor", "open"], branch=0, cost=1, name=["r", "o"])
    items = Investments.of(candidates, measures, years=1)

    def consistent(*state):
        return items.consistent(np.array(state, dtype=bool))

    assert [items.label(i) for i in range(5)] == ["a", "a (circuit 2)", "b", "r", "o"]
    assert consistent(1, 1, 1, 1, 0)
    assert not consistent(0, 1, 0, 0, 0)
    assert not consistent(1, 0, 0, 0, 0)
    assert not consistent(0, 0, 0, 1, 1)
