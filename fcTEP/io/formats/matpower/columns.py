"""The columns of MATPOWER's matrices, by the names that its `caseformat` and `idx_*` functions give them."""
# ruff: noqa: SIM905

BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN".split()
GEN = (
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"
).split()
BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX".split()
NE_BRANCH = [*BRANCH, "CONSTRUCTION_COST"]  # PowerModels' candidates
DCLINE = "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1".split()
GENCOST = "MODEL STARTUP SHUTDOWN NCOST COST".split()
MATRICES = {
    "bus": BUS,
    "gen": GEN,
    "branch": BRANCH,
    "ne_branch": NE_BRANCH,
    "dcline": DCLINE,
    "gencost": GENCOST,
}

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2

CONSTANTS = {
    name: number for names in (BUS, GEN, BRANCH, GENCOST) for number, name in enumerate(names, start=1)
} | {"PQ": PQ, "PV": PV, "REF": REFERENCE, "NONE": ISOLATED, "PW_LINEAR": 1, "POLYNOMIAL": 2}
"""The names that a case file may use as indices, which count from 1."""
