"""Classical fault currents by dense inversion, sharing no code with `fcTEP.faults`.

Every branch keeps its current as an unknown (modified nodal analysis), so a coupler needs no special case.
"""

from math import isnan, nan, sqrt

import numpy as np


def dense_currents_ka(study, state, year):
    """Each bus's fault current in a state (a boolean vector over `study.investments`) and a year."""
    n = len(study.buses)
    branches = _branches(study, state)
    shunt, injected = _sources(study, year)
    island = list(range(n))
    for a, b, _ in branches:
        island = _joined(island, a, b)

    current = np.zeros(n)
    for label in set(island):
        buses = [bus for bus in range(n) if island[bus] == label]
        if not shunt[buses].any():
            current[buses] = injected[buses].sum()
            continue
        inside = [(buses.index(a), buses.index(b), z) for a, b, z in branches if island[a] == label]
        z = _impedance_matrix(shunt[buses], inside)
        own = np.diag(z)
        current[buses] = (1 + abs(z @ (injected[buses] * own.conj() / abs(own)))) / abs(own)
    return current * study.base_mva / (sqrt(3) * study.buses.kv)


def dense_impedances_pu(study, state, year):
    """Each bus's Z_ff; NaN where no machine feeds it."""
    branches, (shunt, _) = _branches(study, state), _sources(study, year)
    island = list(range(len(shunt)))
    for a, b, _ in branches:
        island = _joined(island, a, b)
    fed = np.isin(island, np.array(island)[shunt != 0])
    return np.where(fed, np.diag(_impedance_matrix(np.where(fed, shunt, 1), branches)), complex(nan, nan))


def _joined(labels, a, b):
    return [labels[a] if label == labels[b] else label for label in labels]


def _impedance_matrix(shunt, branches):
    n, node, kept = len(shunt), list(range(len(shunt))), []
    for a, b, z in branches:
        if z != 0 or node[a] != node[b]:  # the current round a loop of couplers is undetermined
            kept.append((a, b, z))
        if z == 0:
            node = _joined(node, a, b)
    matrix = np.diag(np.concatenate([shunt, [-z for _, _, z in kept]]))
    for row, (a, b, _) in enumerate(kept, n):
        for bus, sign in ((a, 1), (b, -1)):
            matrix[row, bus] += sign
            matrix[bus, row] += sign
    return np.linalg.inv(matrix)[:n, :n]


def _branches(study, state):
    old, new, measures, items = study.branches, study.candidates, study.measures, study.investments
    z = {row: complex(old.r_pu[row], old.x_pu[row]) for row in np.flatnonzero(old.in_service)}
    built = []
    for item in np.flatnonzero(state):
        kind, row = items.kind[item], items.row[item]
        if kind == "ac":
            built.append((new.from_bus[row], new.to_bus[row], complex(new.r_pu[row], new.x_pu[row])))
        elif kind == "open":
            z.pop(measures.branch[row], None)
        elif kind in ("reactor", "limiter") and measures.branch[row] in z:
            z[measures.branch[row]] += 1j * measures.x_pu[row]
    return [(old.from_bus[row], old.to_bus[row], z[row]) for row in z] + built


def _sources(study, year):
    units = study.generators
    shunt, injected = np.zeros(len(study.buses), dtype=complex), np.zeros(len(study.buses))
    for g, bus in enumerate(units.bus):
        if not (units.in_service[g] and units.first_year[g] <= year <= units.last_year[g]):
            continue
        mbase = None if isnan(units.mbase_mva[g]) else units.mbase_mva[g]
        if units.kind[g] == "inverter":
            injected[bus] += units.current_factor[g] * (mbase or units.pmax_mw[g]) / study.base_mva
        elif units.kind[g] == "feeder":
            x = study.base_mva / units.sc_mva[g] / sqrt(1 + units.rx_ratio[g] ** 2)
            shunt[bus] += 1 / complex(units.rx_ratio[g] * x, x)
        else:
            own, x = mbase or study.base_mva, units.xdss_pu[g]
            if isnan(x):  # the default is on the greater of the base and the output
                x = study.faults.default_xdss_pu * own / max(own, units.pmax_mw[g])
            shunt[bus] += own / study.base_mva / complex(units.r_pu[g], x)
    return shunt, injected
