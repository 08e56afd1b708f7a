"""What no law here can follow is named for what it is."""

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, MONTEREY, TI, VELOCITIES, study
from helpers import FAULTS, fit, plug, subjects
from ruamel.yaml import YAML

import mcinv


def kinds(sample):
    return {verdict.kind for verdict in sample.verdicts}


def test_a_velocity_that_falls_with_pressure():
    found = {
        sample.name: subjects(sample, "falls")
        for sample in mcinv.run(FAULTS / "falling.yaml", progress=False)
    }
    assert found == {"falling_lin": ["vp", "vs"], "falling_exp": ["vp", "vs"], "vs_falls": ["vs"]}


@pytest.mark.parametrize("name", ["effective_stress_coefficient", "permeability_and_pore_pressure"])
def test_a_prior_for_n_is_advised_and_n_is_then_printed(name):
    source = YAML(typ="safe").load(FAULTS / f"{name}.yaml")
    source["data"]["file"] = FAULTS / source["data"]["file"]
    sample = next(iter(mcinv.run(source, progress=False)))
    assert not {"misfit_point", "misfit_series"} & kinds(sample)
    (advice,) = (verdict.text for verdict in sample.verdicts if verdict.kind == "effective_stress")
    result = mcinv.run(source | YAML(typ="safe").load(advice.split("`")[1]), progress=False)
    assert "effective_stress" not in kinds(next(iter(result))) and "n" in repr(result).split()
    assert np.quantile(next(iter(result)).posterior["n"], 0.95) < 1


def test_a_rock_that_dilates_is_said_to_yield():
    deviatoric = np.linspace(0, 60, 13)
    table = pd.DataFrame({"confining_pressure [MPa]": 5.0, "deviatoric_stress [MPa]": deviatoric})
    table["vp [km/s]"], table["density [g/cm3]"] = 3.6 - 0.5 * np.exp(-deviatoric / 20), 2.1
    table["strain_axial"] = deviatoric / 15_000
    table["strain_radial"] = -deviatoric / 90_000 - 4e-6 * np.maximum(deviatoric - 35, 0) ** 2
    sample = next(iter(fit(table, sampler={"draws": 100, "max_evaluations": 1e6})))
    (text,) = (verdict.text for verdict in sample.verdicts if verdict.kind == "yields")
    assert "about 40 MPa" in text and "misfit_series" not in kinds(sample)


def test_with_no_shear_wave_the_shear_modulus_is_marked_and_so_is_a_corner_that_was_not_measured():
    slow, fast = plug().drop(columns="vs [km/s]")[:5], plug().drop(columns="vs [km/s]")
    fast["vp [km/s]"] *= 1.03
    table = pd.concat([slow.assign(**{"frequency [Hz]": 1}), fast.assign(**{"frequency [Hz]": 1e3})])
    result = fit(table, "dispersive_stress_sensitivity", sampler={"draws": 100, "max_evaluations": 1e6})
    assert "mu_low" in subjects(result["a"], "unresolved")
    assert "secants, over 2 to 20 MPa at 1 Hz and 2 to 60 MPa at 1000 Hz" in " ".join(repr(result).split())
    notes = result.predict("vp", at={"pressure": [15, 40], "frequency": 1})["note"]
    assert ["extrapolated" in note for note in notes] == [False, True]


@pytest.mark.parametrize("closure", ["spectrum", "exponential"])
def test_a_dry_frame_obeys_the_voigt_bound_and_the_mineral_is_printed(closure):
    table = plug(K_drys=30.0).assign(porosity=0.15)
    result = fit(
        table, {"name": "stress_sensitivity", "closure": closure}, fluid=BRINE | {"substitution": "gassmann"}
    )
    draws = result["a"].posterior
    assert np.mean(draws["K_drys"] > 0.85 * draws["K_mineral"] * (1 + 1e-9)) < 0.01 and "K_mineral" in repr(
        result
    )


def test_delta_with_no_oblique_plug_is_prior_led():
    table = pd.read_csv(VELOCITIES).query("sample in (4685, 5553)")
    found = study(table, "sensitivity", {"quantities": ["delta"]}, TI, MONTEREY, fluid=BRINE).tables[
        "sensitivity"
    ]
    assert found["verdict"].str.startswith("prior-led").all()


def test_a_comparison_gives_the_total_over_its_samples():
    models = {
        "shared": {"model": {"name": "empirical"}},
        "separate": {"model": {"name": "empirical", "D": "separate"}},
    }
    found = study(
        pd.concat([plug(name, seed) for seed, name in enumerate("abc")]), "comparison", {"models": models}
    )
    totals = found.tables["comparison"].groupby("model")["log_evidence"].sum()
    lead = f"{totals.idxmax()} leads {totals.idxmin()} by {np.ptp(totals):.1f} ± "
    assert any("log evidence" in text and lead in text for text in found.statements)
