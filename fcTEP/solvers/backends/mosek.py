"""MOSEK."""

import mosek
import numpy as np

from ...base.arrays import Floats
from . import INFEASIBLE, INTEGRAL, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    milp, matrix, integers = task.milp, task.milp.matrix.tocsc(), np.flatnonzero(task.milp.integer)
    with mosek.Env() as env, env.Task() as model:
        rows, columns = matrix.shape
        model.appendcons(rows)
        model.appendvars(columns)
        model.putcslice(0, columns, milp.cost)
        model.putacolslice(0, columns, matrix.indptr[:-1], matrix.indptr[1:], matrix.indices, matrix.data)
        model.putconboundslice(0, rows, *_bounds(milp.row_low, milp.row_high))
        model.putvarboundslice(0, columns, *_bounds(milp.low, milp.high))
        model.putvartypelist(integers.tolist(), [mosek.variabletype.type_int] * len(integers))
        model.putintparam(mosek.iparam.num_threads, 1)
        model.putdouparam(mosek.dparam.mio_tol_rel_gap, task.gap)
        model.putdouparam(mosek.dparam.mio_tol_abs_gap, 0.0)
        model.putdouparam(mosek.dparam.mio_tol_abs_relax_int, INTEGRAL)
        model.putdouparam(mosek.dparam.optimizer_max_time, task.seconds)
        ending = model.optimize()

        kind = mosek.soltype.itg if len(integers) else mosek.soltype.bas
        defined = model.solutiondef(kind)
        status = model.getsolsta(kind) if defined else mosek.solsta.unknown
        if defined and model.getprosta(kind) in (
            mosek.prosta.prim_infeas,
            mosek.prosta.prim_infeas_or_unbounded,
        ):
            return INFEASIBLE
        finished = status in (mosek.solsta.optimal, mosek.solsta.integer_optimal)
        if not finished and ending != mosek.rescode.trm_max_time:
            raise Ended(ending)
        if len(integers) and model.getintinf(mosek.iinfitem.mio_obj_bound_defined):
            bound = as_bound(model.getdouinf(mosek.dinfitem.mio_obj_bound))
        else:  # there was no tree
            bound = model.getprimalobj(kind) if finished else -np.inf
        found = finished or (len(integers) and status == mosek.solsta.prim_feas)
        return Reply(bound, np.array(model.getxx(kind)) if found else None, finished)


def _bounds(low: Floats, high: Floats) -> tuple[list[object], Floats, Floats]:
    key = mosek.boundkey
    kinds = np.isfinite(low) + 2 * np.isfinite(high) + (low == high)
    return [(key.fr, key.lo, key.up, key.ra, key.fx)[kind] for kind in kinds], low, high
