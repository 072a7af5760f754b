"""Gurobi."""

import gurobipy
import numpy as np
import scipy.sparse as sp
from gurobipy import GRB

from . import INFEASIBLE, INTEGRAL, NOTHING, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    milp = task.milp
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        kinds = np.where(milp.integer, GRB.INTEGER, GRB.CONTINUOUS)
        v = model.addMVar(len(milp.cost), lb=milp.low, ub=milp.high, obj=milp.cost, vtype=kinds)
        senses = np.where(milp.row_low == milp.row_high, GRB.EQUAL, GRB.LESS_EQUAL)
        model.addMConstr(sp.csr_matrix(milp.matrix), v, senses, milp.row_high)
        options = {"Threads": 1, "MIPGap": task.gap, "MIPGapAbs": 0.0, "IntFeasTol": INTEGRAL}
        for name, value in (options | {"TimeLimit": task.seconds}).items():
            model.setParam(name, value)
        model.optimize()

        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return INFEASIBLE
        finished = model.Status == GRB.OPTIMAL
        if not finished and model.Status != GRB.TIME_LIMIT:
            raise Ended(model.Status)
        if milp.integer.any():
            return Reply(as_bound(model.ObjBound), v.X if model.SolCount else None, finished)
        return Reply(model.ObjVal, v.X, True) if finished else NOTHING
