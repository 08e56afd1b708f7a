"""Inversions of real and synthetic plugs, and the verdicts on them."""

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, EXPONENTIAL, MONTEREY, TI, VELOCITIES
from helpers import (
    CONFIGS,
    PRECISE,
    PRESSURES,
    ROCK,
    assert_recovers,
    config,
    disagreement,
    fit,
    isotropic,
    orthorhombic,
    outside,
    plug,
    subjects,
    velocity_table,
)
from scipy import stats

import mcinv
from mcinv import forward


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_monterey_converges_for_other_seeds(seed):
    excluded = MONTEREY | {"exclude": [{"sample": "5478", "column": "vsh_45"}]}
    result = fit(
        VELOCITIES, TI if seed == 2 else TI | EXPONENTIAL, excluded, fluid=BRINE, sampler={"seed": seed}
    )
    assert len(result) == 18 and result.converged


@pytest.mark.parametrize(("source", "closure"), [("isotropic", "spectrum"), ("ti", "exponential")])
def test_native_and_emcee_agree(source, closure):
    table = (
        velocity_table(*forward.stress_sensitivity(PRESSURES[1:6], **ROCK), PRESSURES[1:6], scatter=0.004)
        if source == "isotropic"
        else pd.read_csv(VELOCITIES).query("sample == 6").assign(**{"density [g/cm3]": 2.34})
    )
    model = {"name": "stress_sensitivity", "symmetry": source, "closure": closure}
    first, second = (
        next(iter(fit(table, model, sampler={"backend": backend}))) for backend in ("native", "emcee")
    )
    assert first.status == second.status == "ok"
    assert max(disagreement(draws, second.posterior[name]) for name, draws in first.posterior.items()) < 4.5


def test_default_priors_serve_granite_at_a_gigapascal():
    granite = {
        "K_drys": 55,
        "mu_drys": 33,
        "theta_c": 900,
        "theta_c_mu": 500,
        "phi_c0": 1.5e-3,
        "slope_K": 5e-5,
        "slope_mu": 3e-5,
    }
    sample = fit(plug(pressures=np.geomspace(10, 1000, 12), **granite))["a"]
    assert_recovers(sample, granite)
    assert not sample.verdicts


def test_published_theta_c_is_covered_nine_times_in_ten(tmp_path):
    summary = (
        mcinv.run(CONFIGS / "freund.yaml", tmp_path / "r.h5", progress=False)
        .summary()
        .query("quantity == 'theta_c'")
    )
    published = pd.read_csv(CONFIGS / "data" / "freund_fits.csv")["theta_c"].to_numpy()
    covered = int(((summary["q05"] < published) & (published < summary["q95"])).sum())
    assert stats.binomtest(covered, 86, 0.9).pvalue > 0.01


@pytest.mark.parametrize(
    ("tensor", "cracks"),
    [
        ("isotropic", {"theta_c": 1200}),
        ("per_axis", {"theta_c": (900, 1200, 1600)}),
        ("cubic", {"theta_c": 1200, "W_over_U": 1.4, "V_over_U": 0.2}),
    ],
)
def test_a_true_triaxial_experiment_recovers_its_parameters(tensor, cracks):
    table, closed = (
        pd.read_csv(CONFIGS / "data" / "triaxial.csv"),
        orthorhombic(52, 47, 40, 14, 15, 18, 14, 12, 11),
    )
    loaded = forward.stressed_stiffness(
        *table.filter(like="stress").to_numpy().T,
        C_drys=closed,
        phi_c0=(1e-4, 1.2e-4, 1.5e-4),
        slope=3e-4,
        **cracks,
    )
    rng = np.random.default_rng(0)
    for column in table.columns[5:]:
        table[column] = forward.measure(column.split()[0], loaded, 2.45) * (
            1 + 0.002 * rng.standard_normal(len(table))
        )
    sample = fit(table, {"name": "stress_sensitivity", "symmetry": "orthorhombic", "tensor": tensor})["cube"]
    truths = (
        {f"theta_c_{i}": value for i, value in enumerate(cracks["theta_c"], 1)}
        if tensor == "per_axis"
        else cracks
    )
    assert_recovers(
        sample,
        truths
        | {f"{k}_drys": v for k, v in forward.tsvankin(closed).items()}
        | {"phi_c0_2": 1.2e-4, "C22_drys": 47},
    )


def test_an_isotropic_rock_under_axial_load_needs_no_density_for_stiffness_data():
    axial = np.array([5.0, 10, 20, 30, 50, 70])
    loaded = forward.stressed_stiffness(
        5, 5, axial, C_drys=isotropic(25, 20), theta_c=1200, phi_c0=[1e-4] * 3
    )
    table = pd.DataFrame({"confining_pressure [MPa]": 5, "axial_stress [MPa]": axial})
    for n, name in enumerate(("C11", "C33", "C44", "E_0")):
        table[f"{name} [GPa]"] = forward.measure(name, loaded) * (
            1 + 0.002 * np.random.default_rng(n).standard_normal(6)
        )
    assert_recovers(fit(table)["sample"], {"theta_c": 1200, "phi_c0": 3e-4, "K_drys": 25, "mu_drys": 20})


def test_the_effective_stress_coefficient_is_inferred():
    confining, pore = np.array([(c, p) for c in (10.0, 20, 35, 60) for p in (0, 4, 8)]).T
    table = (
        plug(pressures=confining - 0.7 * pore)
        .drop(columns="pressure [MPa]")
        .assign(**{"Pc [MPa]": confining, "Pp [MPa]": pore})
    )
    sample = fit(table, priors={"n": {"uniform": {"low": 0, "high": 1.2}}})["a"]
    assert_recovers(sample, ROCK | {"n": 0.7})
    assert sample.posterior["n"].std() < 0.05


def saturated_plug():
    bulk, shear = forward.stress_sensitivity(PRESSURES, **ROCK)
    wet = forward.gassmann(bulk, K_mineral=36, K_fluid=2.5, porosity=0.15)
    return velocity_table(wet, shear, density=2.25 + 0.15 * 1.03, seed=1).assign(porosity=0.15)


def test_saturated_data_give_dry_moduli():
    fluid = BRINE | {"substitution": "gassmann", "mineral_modulus": 36}
    assert_recovers(fit(saturated_plug(), fluid=fluid, noise=PRECISE)["a"], ROCK)
    assert (
        fit(saturated_plug(), fluid=BRINE, noise=PRECISE)["a"].posterior["K_drys"].min() > ROCK["K_drys"] + 1
    )


def test_dry_and_saturated_runs_together_give_the_mineral():
    table = pd.concat([plug().assign(porosity=0.15, fluid="dry"), saturated_plug().assign(fluid="brine")])
    sample = fit(table, fluid=BRINE | {"substitution": "gassmann"}, noise=PRECISE)["a"]
    assert_recovers(sample, ROCK | {"K_mineral": 36})
    assert sample.posterior["K_mineral"].std() < 1
    with pytest.raises(mcinv.InputError, match="substitution: gassmann"):
        fit(table, fluid=BRINE)


def test_density_may_be_a_prior_or_have_its_own_error():
    exact = fit(plug(), noise=PRECISE)["a"].posterior["mu_drys"]
    by_prior = fit(
        plug().drop(columns="density [g/cm3]"),
        noise=PRECISE,
        priors={"density": {"normal": {"mean": 2.25, "sd": 0.1}}},
    )
    by_column = fit(plug().assign(**{"density_sd [g/cm3]": 0.1}), noise=PRECISE)
    for result in (by_prior, by_column):
        assert result["a"].posterior["mu_drys"].std() == pytest.approx(
            np.hypot(exact.std(), 17 * 0.1 / 2.25), rel=0.15
        )


@pytest.mark.parametrize("rate_s", [0.1, 0.25])
def test_the_empirical_law_tests_whether_waves_share_one_d(rate_s):
    noise = 1 + 0.0005 * np.random.default_rng(0).standard_normal((2, 8))
    table = pd.DataFrame(
        {
            "pressure [MPa]": PRESSURES,
            "vp [km/s]": (4.4 + 0.002 * PRESSURES - 0.7 * np.exp(-0.1 * PRESSURES)) * noise[0],
        }
    )
    table["vs [km/s]"] = (2.8 + 0.001 * PRESSURES - 0.4 * np.exp(-rate_s * PRESSURES)) * noise[1]
    # With a model error, the chance of one D is 0.45 %: the verdict's threshold, to within Monte Carlo error.
    sample = fit(table, {"name": "empirical", "D": "separate"}, noise={"model_error": 0})["sample"]
    assert_recovers(sample, {"A_p": 4.4, "B_p": 0.7, "D_p": 0.1, "D_s": rate_s, "k_s": 0.001})
    assert bool(subjects(sample, "model")) == (rate_s != 0.1)


def test_one_state_gives_stiffnesses_and_no_theta_c():
    waves = ["vp_0", "vp_45", "vp_90", "vsh_0", "vsh_45", "vsh_90", "vsv_0", "vsv_45", "vsv_90"]
    samples = {
        "file": outside("vernikTable1.dat"),
        "names": ["sample", "toc", "organic", "hi", "density", "porosity [%]"],
    }
    data = {"names": ["sample", *waves], "missing": -1, "samples": samples, "constants": {"pressure": 70}}
    result = fit(outside("vernikTable2.dat"), TI, data)
    assert len(result) == 16 and result.converged and "theta_c" not in result["7570"].posterior
    assert_recovers(result["7570"], {"C33": 2.09 * 3.13**2, "epsilon": (3.94**2 / 3.13**2 - 1) / 2})
    assert "delta" in subjects(result["7570"], "unresolved")


def test_a_stiffness_may_take_the_prior_in_place_of_its_thomsen_parameter():
    table = pd.read_csv(VELOCITIES).query("sample == 6").assign(**{"density [g/cm3]": 2.34})
    draws = fit(table, TI, priors={"C13_drys": 15})["6"].posterior
    gap = draws["C33_drys"] - draws["C44_drys"]
    np.testing.assert_allclose(
        draws["delta_drys"],
        ((15 + draws["C44_drys"]) ** 2 - gap**2) / (2 * draws["C33_drys"] * gap),
        atol=1e-12,
    )
    with pytest.raises(mcinv.InputError, match="determine each other"):
        mcinv.run(config(table, TI, priors={"C13_drys": 15, "delta_drys": 0}))
