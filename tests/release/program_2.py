"""A user's program, written against the second release. It uses every function, flag and key that it added.

It must keep working as it stands, so it is never edited. It writes into the current folder.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mcinv
from mcinv import figures, forward
from mcinv.cli import main

QUICK = {"seed": 3, "chains": 4, "draws": 100, "target_ess": 50}
STRESS = {"name": "stress_sensitivity"}
LAW = """
import mcinv
import numpy as np

@mcinv.model(
    priors={
        "K_inf": {"lognormal": {"median": 20, "sigma": 1}},
        "mu_inf": {"lognormal": {"median": 15, "sigma": 1}},
        "softening": {"lognormal": {"median": 0.5, "sigma": 1}},
        "P_close": {"lognormal": {"median": 15, "sigma": 1}},
    },
    name="sigmoid",
    units={"P_close": "MPa"},
)
def law(pressure, K_inf, mu_inf, softening, P_close):
    compliance = 1 + softening * np.exp(-pressure / P_close)
    return K_inf / compliance, mu_inf / compliance
"""


def shell(line):
    """Runs a command line, and returns what it printed."""
    sys.argv, printed = ["mcinv", *line.split()], io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            main()
        except SystemExit as finished:
            assert finished.code in (0, None), (line, finished.code)
    return printed.getvalue()


def fit(data, model, **sections):
    result = mcinv.run({"data": data, "model": model, "sampler": QUICK, **sections}, progress=False)
    assert all(sample.status != "failed" for sample in result)
    return result


def example(name, table):
    shell(f"init {name} --example {name}")
    return pd.read_csv(f"{name}/data/{table}.csv")


def own_model(plug):
    plug.to_csv("one.csv", index=False)
    Path("laws.py").write_text(LAW)
    config = {"data": {"file": "one.csv"}, "model": {"name": "sigmoid"}, "sampler": QUICK}
    Path("own.yaml").write_text(json.dumps(config))
    Path("study.yaml").write_text(json.dumps(config | {"study": {"holdout": {"states": ["inner"]}}}))
    Path("usual.yaml").write_text(json.dumps(config | {"model": STRESS}))
    assert "P_close" in shell("check own.yaml --models laws.py")
    shell("run own.yaml -o own.h5 --models laws.py")
    shell("run usual.yaml -o usual.h5")
    shell("summary own.h5 --paper paper.tex --quantity P_close --quantity K_inf --models laws.py")
    assert "tabular" in Path("paper.tex").read_text(encoding="utf-8")
    shell("report own.h5 --models laws.py")
    assert "vp" in shell("simulate own.yaml --models laws.py")
    assert "elpd_loo" in shell("compare own.h5 usual.h5 --models laws.py")
    assert "inner" in shell("study study.yaml -o study.h5 --models laws.py")
    path = "--at pressure=10 --to axial_stress=20 --path uniaxial_strain"
    assert "horizontal stress change" in shell(f"predict usual.h5 vp {path} --models laws.py")


def python(plugs):
    result = fit({"file": plugs}, STRESS)
    assert result.path.exists() and result.to_arviz().posterior["theta_c"].shape == (4, 100, 4)
    assert {"K_drys", "mu_drys", "theta_c_mu", "slope_K", "D", "model_error"} <= {*result["A01"].posterior}
    moved = result.predict(["vp", "tp"], at={"pressure": 10}, to={"axial_stress": 20}, path=0.4)
    assert {"vp R factor", "tp relative change", "strain_axial change"} <= {*moved["quantity"]}
    others = ["vp_vs", "impedance_p", "impedance_s", "phi_c", "porosity", "strain_volume", "E_static"]
    assert result.predict(others, at={"pressure": 15}, samples="A01")["median"].gt(0).all()
    trend = {"quantities": ["vp"], "at": {"pressure": 20}, "trend": ["porosity"]}
    config = {"data": {"file": plugs}, "model": STRESS, "sampler": QUICK, "study": {"population": trend}}
    assert len(mcinv.study(config, progress=False).tables["pooled"]) == 4


def laws_of_stress(plug):
    stretched = fit({"file": plug}, STRESS | {"closure": "stretched"}, noise={"model_error": 0})
    assert "closure_shape" in stretched["A01"].posterior and "model_error" not in stretched["A01"].posterior
    fit({"file": plug}, STRESS | {"closure": "exponential"}, noise={"vs": {"model_error": "infer"}})
    fit({"file": plug}, {"name": "kuster_toksoz", "closing": "isolated", "scheme": "dilute"})
    shale = example("monterey", "monterey_velocities").query("sample == 4560").assign(density=2.04)
    layered = fit({"file": shale}, STRESS | {"symmetry": "ti", "plugs": "separate"}, noise={"angle_sd": 2})
    assert {"angle_45", "crack_factor_90"} <= {*layered["4560"].posterior}
    assert len(layered.predict(["vp_45_group", "vp_45_group_angle"], at={"pressure": 10})) == 2
    strained = fit({"file": example("static", "strain")}, STRESS)
    assert figures.static(sample=next(iter(strained))).axes


def fluids_and_workbooks():
    runs = example("unrelaxed", "dry_and_wet")
    runs["fluid"] = np.where(runs.pop("saturation") == "dry", "dry", "brine")
    runs.to_excel("runs.xlsx", startrow=2, startcol=1, index=False)
    cells = f"B3:{chr(ord('A') + runs.shape[1])}{len(runs) + 3}"
    fluid = {"by_name": {"brine": {"density": 1.0, "bulk_modulus": 2.25}}, "substitution": "unrelaxed"}
    for data in ({"file": "runs.xlsx", "range": cells}, {"file": [{"file": "runs.xlsx", "range": cells}]}):
        assert "unrelaxed_share" in next(iter(fit(data, STRESS, fluid=fluid))).posterior


def master_curves():
    sweeps = example("master_curve", "temperatures")
    warm = fit({"file": sweeps}, {"name": "cole_cole", "shift": "arrhenius", "reference_temperature": 20})
    assert len(warm.predict("E", at={"frequency": 10, "temperature": 30})) == 1
    celsius = sweeps.pop(next(title for title in sweeps if title.startswith("temperature")))
    sweeps["viscosity [cP]"] = 1000 * np.exp(-0.08 * celsius)
    fit({"file": sweeps}, {"name": "cole_cole", "shift": "viscosity", "reference_viscosity": "100 cP"})


def forward_models():
    rock = {"K_drys": 25, "mu_drys": 20, "theta_c": 1000, "theta_c_mu": 1600 / 3, "phi_c0": 3e-4}
    bulk, shear = forward.stress_sensitivity(10, **rock, closure_shape=0.5)
    np.testing.assert_allclose(bulk, 25 / (1 + 0.3 * np.exp(-np.sqrt(0.8))), rtol=1e-7)
    closed = np.diag([40.0, 40, 40, 20, 20, 20])
    closed[:3, :3] += 25 - 40 / 3
    stiffness = forward.stressed_stiffness(
        10, 10, 10, C_drys=closed, theta_c=1000, phi_c0=[1e-4] * 3, closure_shape=0.5
    )
    np.testing.assert_allclose(stiffness[3, 3], shear, rtol=1e-7)


if __name__ == "__main__":
    plugs = example("sandstones", "sandstones").query("sample <= 'A04'")
    own_model(plugs.query("sample == 'A01'"))
    python(plugs)
    laws_of_stress(plugs.query("sample == 'A01'"))
    fluids_and_workbooks()
    master_curves()
    forward_models()
    print("finished")
