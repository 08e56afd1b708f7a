"""A user's program, written against the third release. It uses every function, flag and key that it added.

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
from mcinv import forward
from mcinv.cli import main

QUICK = {"seed": 3, "chains": 4, "draws": 100, "target_ess": 50}
STRESS = {"name": "stress_sensitivity"}
BRINE = {"fluid": "brine", "temperature": 70, "salinity": 0.05}
IN_PLACE = {"confining_pressure": 45, "pore_pressure": 20, **BRINE}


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


def spectra(plug):
    result = fit({"file": plug}, STRESS | {"closure": "spectrum", "pressure_range": [10, 60]})
    assert {"spectrum_roughness", "latent_tilt", "K_top", "theta_c"} <= {*result["A01"].posterior}
    assert result.summary(pressure_range=(5, 40))["pressure_min [MPa]"].eq(5).all()
    assert "crack_density per decade" in {*result.spectrum(samples="A01")["quantity"]}
    water = {"pressure": 10, "K_fluid": 2.25, "fluid_density": 1}
    squirting = result.predict(["vp", "inv_q_vp"], at=water | {"viscosity": 1, "frequency": [10, 1e6]})
    assert squirting["median"].gt(0).all()
    assert len(result.predict("vs", at=water | {"unrelaxed_share": [0, 1], "K_mineral": 37})) == 2
    assert result.predict(["biot", "pore_compressibility", "density"], at=water)["median"].gt(0).all()
    gassy = water | {"gas_saturation": 0.3, "K_gas": 0.05, "gas_density": 0.2}
    assert len(result.predict("vp", at=gassy | {"mixing": ["uniform", "patchy", "brie"]})) == 3
    assert len(result.predict("vp", at=gassy | {"mixing": "brie", "brie_exponent": 2})) == 1
    shale = example("monterey", "monterey_velocities").query("sample == 4560").assign(density=2.04)
    layered = fit({"file": shale}, STRESS | {"symmetry": "ti", "closure": "spectrum", "plugs": "oblique"})
    assert {"epsilon_cracks", "delta_intrinsic", "phi_c0_3", "C33_top"} <= {*layered["4560"].posterior}


def fluids(plug):
    density, modulus, viscosity = forward.fluid(name="brine", temperature=80, pressure=30, salinity=0.05)
    np.testing.assert_allclose([density, modulus, viscosity], [1.01979, 2.7979, 0.4569], rtol=1e-3)
    assert forward.fluid("oil", temperature=60, pressure=20, api=30)[0] < 1
    named = {"name": "brine", "temperature": 20, "pressure": 1, "salinity": 0.03, "substitution": "gassmann"}
    fit({"file": plug}, STRESS | {"minerals": {"quartz": 0.9, "clay": "rest"}}, fluid=named)


def tables(plug):
    Path("titled.csv").write_text("Pore pressure 10 MPa\n" + plug.to_csv(index=False))
    fit({"file": "titled.csv", "ignore_lines": [1], "strict": False}, STRESS)
    fit({"file": [{"file": "titled.csv", "ignore_lines": [1]}]}, STRESS)


def commands(plugs):
    plugs.to_csv("plugs.csv", index=False)
    config = {"data": {"file": "plugs.csv"}, "model": STRESS, "sampler": QUICK}
    Path("fit.yaml").write_text(json.dumps(config))
    shell("check fit.yaml --table read.csv --plot read.png --overwrite")
    assert Path("read.csv").exists() and Path("read.png").exists()
    shell("run fit.yaml -o fit.h5")
    assert "10-40 MPa" in shell("summary fit.h5 --pressure-range 10,40")
    assert "crack_porosity" in shell("summary fit.h5 --spectrum")
    assert "R factor" in shell("predict fit.h5 vp --at pressure=10 --to pressure=20 --r-factor")
    Path("states.csv").write_text("pressure [MPa]\n10\n20\n")
    assert "A04" in shell("predict fit.h5 vp --at-table states.csv")
    Path("laws.py").write_text(
        "import mcinv\n\n@mcinv.model(priors={'K': 20, 'mu': 15})\ndef stiff(K, mu):\n    return K, mu\n"
    )
    shell("export fit.h5 --to macbeth --sample A01 --pressure-range 5,40 -o a.yaml --models laws.py")
    shell("export fit.h5 --to open_petro_elastic --sample A01 --output a.yaml --overwrite")
    assert "polyfit" in Path("a.yaml").read_text()


def formation(plugs):
    population = {"population": {"quantities": ["theta_c"], "trend": "porosity"}}
    config = {"data": {"file": plugs}, "model": STRESS, "sampler": QUICK, "study": population}
    study = mcinv.study(config, "formation.h5", progress=False)
    injected = {"pore_pressure": 25, "gas": "co2", "gas_saturation": 0.4}
    changes = study.predict(quantities=["impedance_p", "tp"], at={"porosity": 0.2, **IN_PLACE}, to=injected)
    assert {"impedance_p relative change from fluid", "tp relative change"} <= {*changes["quantity"]}
    log = pd.DataFrame({"porosity": [0.1, 0.15, 0.2], "pressure [MPa]": [20, 21, 22]})
    assert len(study.predict("vp", at=log)) == 3
    assert "new plug" in shell("predict formation.h5 vs --at pressure=20")
    shell("export formation.h5 --to macbeth -o formation.yaml")


if __name__ == "__main__":
    plugs = example("sandstones", "sandstones").query("sample <= 'A06'")
    spectra(plugs.query("sample == 'A01'"))
    fluids(plugs.query("sample == 'A01'"))
    tables(plugs.query("sample == 'A01'"))
    commands(plugs.query("sample <= 'A04'"))
    formation(plugs)
    print("finished")
