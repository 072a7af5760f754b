"""The columns of MATPOWER's matrices, by the names that its `caseformat` and `idx_*` functions give them."""

_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX"
_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": _BRANCH,
    "ne_branch": f"{_BRANCH} CONSTRUCTION_COST",  # PowerModels' candidates
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
}
MATRICES = {name: columns.split() for name, columns in _COLUMNS.items()}

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2

_INDEXED = ("bus", "gen", "branch", "gencost")
CONSTANTS = {name: number for matrix in _INDEXED for number, name in enumerate(MATRICES[matrix], start=1)}
CONSTANTS |= {"PQ": PQ, "PV": PV, "REF": REFERENCE, "NONE": ISOLATED, "PW_LINEAR": 1, "POLYNOMIAL": 2}
"""The names that a case file may use as indices, which count from 1."""
