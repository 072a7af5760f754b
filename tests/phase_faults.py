"""Classical faults of every type in phase coordinates, sharing no code with `fcTEP.faults`.

The grid is solved as three wires, with a balanced e.m.f. behind each machine, and each fault is a set of
conditions on its bus's phase voltages and currents. No sequence network is ever connected to another.
"""

import re
from math import exp, isnan, sqrt

import numpy as np

A = np.exp(2j * np.pi / 3)
FORWARD = np.array([1, A**2, A])
COMMON = np.full((3, 3), 1 / 3)  # the part of three phase quantities that they share
OPPOSED = np.eye(3) - COMMON

# By type of fault: in each column, how one of its unknown currents leaves the phases a, b and c.
PATHS = {
    "3ph": [[1, 0], [0, 1], [-1, -1]],
    "1ph": [[1], [0], [0]],
    "2ph": [[0], [1], [-1]],
    "2ph-earth": [[0, 0], [1, 0], [0, 1]],
}


def phase_currents_ka(study, state, year, kinds=None):
    """The greatest phase current at each bus, and its peak, over these types of fault or the study's."""
    grid, slow = _Grid(study, state, year), _Grid(study, state, year, frequency=0.4)
    currents, peaks = np.zeros((2, len(study.buses)))
    for bus in range(len(study.buses)):
        currents[bus] = max(grid.current(bus, kind) for kind in kinds or study.faults.types)
        z = slow.forward_z(bus, bus)
        kappa = 1.02 + 0.98 * exp(-3 * 0.4 * max(z.real, 0) / abs(z.imag)) if grid.live[bus] else 1
        peaks[bus] = kappa * sqrt(2) * currents[bus]
    return np.array([currents, peaks]) * study.base_mva / (sqrt(3) * study.buses.kv)


def minimum_mva(study, state, year):
    grid = _Grid(study, state, year, minimum=True)
    return np.array([grid.current(bus, "3ph") for bus in range(len(study.buses))]) * study.base_mva


def meets_every_duty(study, state, year):
    faults, measures, buses, items = study.faults, study.measures, study.buses, study.investments
    limit = np.where(np.isnan(buses.fault_limit_ka), faults.limit_ka or np.inf, buses.fault_limit_ka)
    peak = np.where(
        np.isnan(buses.peak_limit_ka), limit * (faults.peak_factor or np.inf), buses.peak_limit_ka
    )
    for row in items.row[state & (items.kind == "breaker")]:
        bus, own = measures.bus[row], measures.peak_limit_ka[row]
        limit[bus] = max(limit[bus], measures.limit_ka[row])
        peak[bus] = max(peak[bus], measures.limit_ka[row] * (faults.peak_factor or 0) if isnan(own) else own)
    over = phase_currents_ka(study, state, year) > np.array([limit, peak]) * (1 - faults.margin) * (1 + 1e-9)
    return not over.any() and not (minimum_mva(study, state, year) < buses.min_fault_mva * (1 - 1e-9)).any()


def _matrix(z0, z1, z2):
    return (
        z0 * COMMON + z1 * np.outer(FORWARD, FORWARD.conj()) / 3 + z2 * np.outer(FORWARD.conj(), FORWARD) / 3
    )


def _labels(count, pairs):
    labels = list(range(count))
    for a, b in pairs:
        labels = [labels[a] if label == labels[b] else label for label in labels]
    return np.array(labels)


class _Grid:
    """Every element keeps its three currents as unknowns, so a coupler needs no special case."""

    def __init__(self, study, state, year, *, frequency=1.0, minimum=False):
        n, self.frequency = len(study.buses), frequency
        circuits = self._circuits(study, state)
        machines, self.injected = self._machines(study, state, year, minimum)
        self.island = _labels(n, [(a, b) for a, b, *_ in circuits])
        self.live = np.isin(self.island, [self.island[bus] for bus, *_ in machines])
        wired = _labels(n, [(a, b) for a, b, _, _, *ends in circuits if all(ends)])
        earths = [bus for bus, z0, *_ in machines if z0 is not None]
        earths += [a if start else b for a, b, _, _, start, end in circuits if start != end]
        self.earthed = np.isin(wired, wired[earths])

        elements, joined = [], np.arange(n)  # each: its impedance, its e.m.f., and how it meets each bus
        for a, b, z1, z0, start, end in circuits:
            if z1 == 0:
                if joined[a] == joined[b]:
                    continue  # the current round a loop of couplers is undetermined
                joined = np.where(joined == joined[b], joined[a], joined)
            meets = {a: OPPOSED + start * COMMON, b: -OPPOSED - end * COMMON}
            elements.append((_matrix(z0 if start or end else 1, z1, z1), 0, meets))
        for bus, z0, z1, z2 in machines:
            elements.append((_matrix(z0 or 1, z1, z2), 1, {bus: OPPOSED + (z0 is not None) * COMMON}))
        for bus in range(n):  # whatever floats is tied down, and `current` disregards it
            elements.append((np.eye(3), 0, {bus: OPPOSED * ~self.live[bus] + COMMON * ~self.earthed[bus]}))

        size = 3 * (n + len(elements))
        matrix, driving = np.zeros((size, size), dtype=complex), np.zeros(size, dtype=complex)
        for k, (z, emf, meets) in enumerate(elements, n):
            own = slice(3 * k, 3 * k + 3)
            matrix[own, own], driving[own] = -z, emf * FORWARD
            for bus, block in meets.items():
                matrix[own, 3 * bus : 3 * bus + 3] = matrix[3 * bus : 3 * bus + 3, own] = block
        solved = np.linalg.solve(matrix, np.column_stack([np.eye(size, 3 * n), driving]))[: 3 * n]
        self.z, self.voltage = solved[:, :-1].reshape(n, 3, n, 3), solved[:, -1].reshape(n, 3)

    def forward_z(self, bus, other):
        return FORWARD.conj() @ self.z[bus, :, other] @ FORWARD / 3

    def current(self, bus, kind):
        if not self.earthed[bus]:
            if kind == "1ph":
                return 0.0
            kind = kind.removesuffix("-earth")
        if not self.live[bus]:
            return self.injected[self.island == self.island[bus]].sum()
        raised = sum(
            self.forward_z(bus, at) * self.injected[at] * np.exp(-1j * np.angle(self.forward_z(at, at)))
            for at in np.flatnonzero(self.injected)
        )
        paths, voltage = np.array(PATHS[kind]), self.voltage[bus] * (1 + abs(raised))
        return abs(paths @ np.linalg.solve(paths.T @ self.z[bus, :, bus] @ paths, paths.T @ voltage)).max()

    def _z(self, r, x):
        return complex(r, x * self.frequency)

    def _circuits(self, study, state):
        """Ends, positive and zero impedances, and whether a common current can pass each end."""
        old, measures, items, added = study.branches, study.measures, study.investments, {}
        rows = {(old, row): [0.0, 0.0] for row in np.flatnonzero(old.in_service)}
        for item in np.flatnonzero(state):
            kind, row = items.kind[item], items.row[item]
            if kind == "ac":
                added[item] = (study.candidates, row), [0.0, 0.0]
            elif kind == "open":
                rows.pop((old, measures.branch[row]), None)
            elif kind in ("reactor", "limiter", "neutral-reactor") and (old, measures.branch[row]) in rows:
                more = rows[old, measures.branch[row]]
                more[0] += measures.x_pu[row] * (kind != "neutral-reactor")
                more[1] += measures.x_pu[row] * (3 if kind == "neutral-reactor" else 1)
        circuits = []
        for (table, row), (x1, x0) in [*rows.items(), *added.values()]:
            group = re.sub(r"\d", "", table.vector_group[row]) or "YNyn"
            ends = {"YNyn": (1, 1), "YNd": (1, 0), "Dyn": (0, 1)}.get(group, (0, 0))
            z1 = self._z(table.r_pu[row], table.x_pu[row] + x1)
            z0 = self._z(table.r0_pu[row], table.x0_pu[row] + x0) + 3 * self._z(
                table.rn_pu[row], table.xn_pu[row]
            )
            circuits.append((table.from_bus[row], table.to_bus[row], z1, z1 if np.isnan(z0) else z0, *ends))
        return circuits

    def _machines(self, study, state, year, minimum):
        units, items, machines, injected = study.generators, study.investments, [], np.zeros(len(study.buses))
        for g, bus in enumerate(units.bus):
            if not (units.in_service[g] and units.first_year[g] <= year <= units.last_year[g]):
                continue
            if minimum and (units.kind[g] == "inverter" or not units.in_minimum_case[g]):
                continue
            base = study.base_mva / (study.base_mva if isnan(units.mbase_mva[g]) else units.mbase_mva[g])
            if units.kind[g] == "inverter":
                injected[bus] += units.current_factor[g] / base
                continue
            z0, z1, z2 = (
                base * self._z(units.r_pu[g], x[g]) for x in (units.x0_pu, units.xdss_pu, units.x2_pu)
            )
            machines.append((bus, None if np.isnan(z0) else z0, z1, z1 if np.isnan(z2) else z2))
        for row in items.row[state & (items.kind == "condenser")]:
            z = self._z(0, study.measures.x_pu[row])
            machines.append((study.measures.bus[row], None, z, z))
        return machines, injected
