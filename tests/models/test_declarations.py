"""Kernels find their parameters by name."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

EVALUATE = """
import json, sys
from pathlib import Path
import numpy as np
import mcinv
from mcinv.models.kernel import PLUG_ROWS, plug_of

found, orders = {}, []
for path in sorted(Path(sys.argv[1]).glob("*/*.h5")):
    posterior = mcinv.load(path)._stored.posterior(0)
    problem, rows = posterior.problem, posterior.rows(3)
    found[f"{path} data"] = np.nansum(posterior.moments(rows).mean)
    found |= {f"{path} {q.name}": v.sum() for q, v in zip(problem.quantities, problem.values(rows))}
    orders.append(list(problem.stored_rows))
print(json.dumps([found, orders]))
"""


def evaluated(folder):
    command = [sys.executable, "-c", EVALUATE, ROOT / "tests" / "release"]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


def test_reversing_every_declaration_changes_no_prediction_and_no_derived_quantity(tmp_path):
    declarations = shutil.copytree(ROOT / "mcinv", tmp_path / "mcinv") / "models" / "parameters.py"
    source, last = declarations.read_text("utf-8"), "    return parameters, places("
    assert last in source
    declarations.write_text(source.replace(last, f"    parameters = parameters[::-1]\n{last}"), "utf-8")
    (usual, usual_orders), (backwards, orders) = evaluated(ROOT), evaluated(tmp_path)
    assert all(one != other for one, other in zip(usual_orders, orders, strict=True))
    assert backwards == pytest.approx(usual, rel=1e-12, nan_ok=True)
