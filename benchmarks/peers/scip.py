"""Solves MPS or SMPS files with SCIP: SECONDS FILES [benders]."""

import json
import sys

import pyscipopt

seconds, *files = sys.argv[1:]
model = pyscipopt.Model()
model.hideOutput()
model.setParams({"limits/time": float(seconds), "limits/gap": 1e-6, "reading/storeader/usebenders": "benders" in files})
for file in files:
    if file != "benders":
        model.readProblem(file)
model.optimize()
is_proven = model.getStatus() in ("optimal", "gaplimit")
print(json.dumps({"status": "optimal" if is_proven else "unknown", "objective": model.getPrimalbound()}))
