"""The programs `scip` and `gurobi_cl`, made from the solvers in their Python packages."""

import sys

# SCIP's own main program is this one call.
SCIP = """
import ctypes, sys
from pyscipopt import scip
words = (ctypes.c_char_p * len(sys.argv))(*(word.encode() for word in sys.argv))
sys.exit(ctypes.CDLL(scip.__file__).SCIPrunShell(len(words), words, b"scip.set") != 1)
"""
# Gurobi's library writes the log and the solution file itself.
GUROBI = """
import sys
if sys.argv[1:]:
    import gurobipy
    model = gurobipy.read(sys.argv[-1])
    for name, value in (word.split("=") for word in sys.argv[1:-1]):
        model.setParam(name, model.getParamInfo(name)[1](value))
    model.optimize()
"""


def write_programs(folder):
    for name, code in (("scip", SCIP), ("gurobi_cl", GUROBI)):
        (folder / name).write_text(f"#!{sys.executable}{code}")
        (folder / name).chmod(0o755)
