"""CPLEX."""

import cplex
import numpy as np

from . import INFEASIBLE, INTEGRAL, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    milp, mixed = task.milp, task.milp.integer.any()
    with cplex.Cplex() as model:
        model.variables.add(
            obj=milp.cost.tolist(),
            lb=np.maximum(milp.low, -cplex.infinity).tolist(),
            ub=np.minimum(milp.high, cplex.infinity).tolist(),
            types="".join(np.where(milp.integer, "I", "C")) if mixed else "",
        )
        rows = milp.matrix.tolil()
        model.linear_constraints.add(
            lin_expr=[list(row) for row in zip(rows.rows, rows.data, strict=True)],
            senses="".join(np.where(milp.row_low == milp.row_high, "E", "L")),
            rhs=milp.row_high.tolist(),
        )
        model.parameters.threads.set(1)
        model.parameters.mip.tolerances.mipgap.set(min(task.gap, 1.0))
        model.parameters.mip.tolerances.absmipgap.set(0.0)
        model.parameters.mip.tolerances.integrality.set(INTEGRAL)
        model.parameters.timelimit.set(task.seconds)
        model.solve()

        answer = model.solution
        status, names = answer.get_status(), answer.status
        if status in (
            names.infeasible,
            names.infeasible_or_unbounded,
            names.MIP_infeasible,
            names.MIP_infeasible_or_unbounded,
        ):
            return INFEASIBLE
        finished = status in (names.optimal, names.MIP_optimal, names.optimal_tolerance)
        timed_out = (names.abort_time_limit, names.MIP_time_limit_feasible, names.MIP_time_limit_infeasible)
        if not finished and status not in timed_out:
            raise Ended(answer.get_status_string())
        found = finished or status == names.MIP_time_limit_feasible
        if mixed:
            bound = as_bound(answer.MIP.get_best_objective())
        else:
            bound = answer.get_objective_value() if finished else -np.inf
        return Reply(bound, np.array(answer.get_values()) if found else None, finished)
