"""One rock at any frequency, with any fluid."""

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, config, fit
from scipy.stats import multivariate_normal

import mcinv
from mcinv import InputError, figures, forward
from mcinv.compiled.random import named_seed, new_stream
from mcinv.models.kernel import State
from mcinv.models.response import medium_at
from mcinv.physics.best_relaxation import nearest_cole_cole
from mcinv.physics.stiffness import Voigt
from mcinv.posterior import predictive
from mcinv.posterior.prior_draws import possible_prior
from mcinv.posterior.target import log_densities
from mcinv.problem import Plan
from mcinv.verdicts.causality import sweep_verdicts

ROCK = {"K_drys": 17.0, "mu_drys": 16.0, "theta_c": 1800, "phi_c0": 3e-4, "theta_c_mu": 1500}
LIQUIDS = {
    "water": {"density": 1.0, "bulk_modulus": 2.25, "viscosity": 1},
    "syrup": {"density": 1.25, "bulk_modulus": 4.5, "viscosity": 100},
}
FLUID = {"substitution": "gassmann", "by_name": LIQUIDS}
TAU, ALPHA, DISPERSION = 2e-3, 0.3, 0.15
FREQUENCIES = np.geomspace(1, 4000, 10)


def cole_cole(frequencies, tau=TAU):
    return 1 + DISPERSION * (1 - 1 / (1 + (2j * np.pi * frequencies * tau) ** (1 - ALPHA)))


def sweeps(noise=0.002):
    """A rock whose Young's modulus is a Cole-Cole law at every pressure."""
    rng, parts = np.random.default_rng(1), []
    for pressure in (5.0, 10.0, 20.0, 40.0):
        bulk, shear = forward.stress_sensitivity(pressure, **ROCK)
        young = 9 * bulk * shear / (3 * bulk + shear) * cole_cole(FREQUENCIES)
        errors = noise * rng.standard_normal((2, len(young)))
        columns = {"E [GPa]": young.real * (1 + errors[0]), "inv_q_E": young.imag / young.real + errors[1]}
        parts.append(pd.DataFrame({"pressure [MPa]": pressure, "frequency [Hz]": FREQUENCIES, **columns}))
    return pd.concat(parts)


def three_fillings():
    """Only its design matters."""
    swept = [sweeps().assign(fluid=name) for name in ("dry", *LIQUIDS)]
    pulses = pd.DataFrame({"pressure [MPa]": [5.0, 10, 20, 40], "frequency [Hz]": 1e6, "vp [km/s]": 4.0})
    table = pd.concat([*swept, *(pulses.assign(fluid=name) for name in ("dry", *LIQUIDS))])
    return table.assign(**{"porosity": 0.15, "dry_density [g/cm3]": 2.25})


def prior_rocks(table, count=16, model="stress_sensitivity", **sections):
    problem = Plan.read(config(table, model, **sections)).problem(0)
    positions, rows, _ = possible_prior(problem.target, new_stream(named_seed(2)), count)
    return problem, positions, problem.with_unseen(rows)


@pytest.fixture(scope="module")
def swept():
    return fit(sweeps())


def remarks(peak=100.0, dry_rise=0.02):
    """Of sweeps up to 4 kHz and ultrasound at 1 MHz, for draws of these values."""
    description = Plan.read(config(three_fillings(), fluid=FLUID)).problem(0).model.description
    draws = {f"peak_frequency_{name}": np.full(9, 100.0) for name in ("dry", "syrup")}
    draws |= {"peak_frequency_water": np.full(9, peak), "band_dispersion_dry": np.full(9, dry_rise)}
    return {verdict[:2] for verdict in description.remarks_on_bands(draws)}


@pytest.mark.parametrize("peak", [0.3, 5e4, 3e6])
def test_a_peak_beyond_the_band_or_in_its_gap_is_not_measured(peak):
    assert not remarks()
    unresolved = {
        ("unresolved", f"{name}_water") for name in ("tau", "alpha", "dispersion", "peak_frequency")
    }
    assert remarks(peak) == {("peak_outside", "tau_water"), *unresolved}


def test_a_dry_rock_that_is_far_stiffer_in_ultrasound_is_named():
    assert remarks(dry_rise=0.5) == {("bands_differ", "")}


def test_the_nearest_cole_cole_law_of_a_cole_cole_law_is_itself():
    taus = np.array([1e-4, 2e-3, 3e-2])
    law = nearest_cole_cole(FREQUENCIES, 12 * cole_cole(FREQUENCIES[:, None], taus))
    np.testing.assert_allclose(law.tau, taus, rtol=1e-3)
    np.testing.assert_allclose(
        [law.alpha, law.high / law.low - 1], [[ALPHA] * 3, [DISPERSION] * 3], rtol=1e-3
    )


def test_a_cole_cole_rock_gives_back_its_parameters(swept):
    sample = swept["sample"]
    assert swept.converged and not [kind for kind, _, _ in sample.verdicts if kind == "not_causal"]
    truths = {"tau": TAU, "alpha": ALPHA, "dispersion": DISPERSION, "peak_frequency": 1 / (2 * np.pi * TAU)}
    for name, truth in truths.items():
        low, high = np.quantile(sample.posterior[name], [0.005, 0.995])
        assert low < truth < high < 4 * truth, name


def test_a_prediction_follows_the_sweeps_and_a_new_reading_is_wider(swept):
    at = {"pressure": 10, "frequency": FREQUENCIES[5]}
    seen = sweeps(0).query("`pressure [MPa]` == 10").iloc[5]
    rock, reading = (swept.predict(["E", "inv_q_E"], at=at, measured=flag) for flag in (False, True))
    for table in (rock, reading):
        assert (
            (table["q05"] < seen[["E [GPa]", "inv_q_E"]].to_numpy())
            & (table["q95"] > seen[["E [GPa]", "inv_q_E"]].to_numpy())
        ).all()
    # The rig's offset is known for a reading, and not for the rock.
    assert np.ptp(reading.iloc[0][["q05", "q95"]]) < np.ptp(rock.iloc[0][["q05", "q95"]]) / 3


def test_its_figures_are_drawn(swept):
    sample = swept["sample"]
    assert (
        len(figures.dispersion(sample).axes) >= 2
        and figures.relaxation(sample).axes
        and figures.fit(sample).axes
    )
    overlaid = figures.spectra({"first": sample, "second": sample})
    assert all(len(axes.lines) == 2 for axes in overlaid.axes)


def test_a_sweep_whose_loss_belies_its_rise_is_named():
    table = sweeps()
    table["inv_q_E"] = np.where(table["pressure [MPa]"] == 20, 0.001, table["inv_q_E"])
    (verdict,) = sweep_verdicts(Plan.read(config(table)).problem(0))
    assert verdict.subject == "E (20 MPa)" and "10 MPa" not in verdict.text


def test_every_draw_is_causal():
    """Kramers and Kronig: the storage compliance falls by 2/π times the integral of its loss over ln f."""
    problem, _, rows = prior_rocks(three_fillings(), fluid=FLUID)
    logs = np.linspace(np.log(1e-7), np.log(1e12), 120)
    for filling in ({}, {"saturated": 1.0}, {"saturated": 2.0, "liquid": 1.0}):
        media = [medium_at(problem.model, rows, State(9, 9, 9, frequency=f, **filling)) for f in np.exp(logs)]
        for compliance in 1 / np.array(media).swapaxes(0, 1):
            fall = compliance[0].real - compliance[-1].real
            np.testing.assert_allclose(
                -2 / np.pi * np.trapezoid(compliance.imag, logs, axis=0), fall, rtol=1e-3
            )
            assert (fall > 0).all()


def test_loss_is_never_negative_in_any_direction():
    model = {"name": "stress_sensitivity", "symmetry": "ti"}
    table = pd.read_csv(CONFIGS / "data" / "mancos_pierre.csv").query("sample == 'Mancos'")
    problem, _, rows = prior_rocks(table, 64, model)
    for frequency in (1, 1e3, 1e5):
        c = Voigt(*np.imag(medium_at(problem.model, rows, State(5, 5, 14, frequency=frequency)).stiffness))
        block = np.array([[c.m11, c.m12, c.m13], [c.m12, c.m22, c.m23], [c.m13, c.m23, c.m33]]).T
        assert (np.linalg.eigvalsh(block) > 0).all() and (np.array([c.m44, c.m55, c.m66]) > 0).all()


def test_with_no_wetting_and_no_relaxation_a_liquid_follows_gassmann():
    problem, _, rows = prior_rocks(three_fillings(), fluid=FLUID)
    for name, row in problem.row_of.items():
        if name.startswith(("wet_", "latent_relaxing_cracks", "latent_relaxing_frame")):
            rows[row] = float(name.startswith("wet_"))
    dry, wet = (medium_at(problem.model, rows, State(9, 9, 9, frequency=30, saturated=s)) for s in (0.0, 1.0))
    mineral = rows[problem.row_of["K_mineral"]]
    expected = forward.gassmann(dry.bulk.real, K_mineral=mineral, K_fluid=2.25, porosity=0.15)
    np.testing.assert_allclose([wet.bulk, wet.shear], [expected, dry.shear], rtol=1e-10)


def test_under_shift_viscosity_the_liquids_share_one_curve():
    shifted = {"name": "stress_sensitivity", "shift": "viscosity"}
    problem, _, rows = prior_rocks(three_fillings(), model=shifted, fluid=FLUID)
    water, syrup = (
        medium_at(problem.model, rows, State(9, 9, 9, frequency=f, saturated=1.0, viscosity=3000 / f)).shear
        for f in (3000, 30)
    )
    np.testing.assert_allclose(water, syrup, rtol=1e-12)
    assert not any(each.name.endswith(("_fluid_1", "_fluid_2")) for each in problem.free)
    unknown = FLUID | {"by_name": LIQUIDS | {"syrup": {"density": 1.25, "bulk_modulus": 4.5}}}
    with pytest.raises(InputError, match="viscosity of syrup"):
        Plan.read(config(three_fillings(), shifted, fluid=unknown))


@pytest.mark.parametrize("remounted", [False, True])
def test_the_likelihood_is_the_gaussian_with_one_offset_for_each_apparatus(remounted):
    problem, positions, rows = prior_rocks(three_fillings(), 3, fluid=FLUID, noise={"remounted": remounted})
    target = problem.target
    moments, series = (
        predictive.moments(target, rows, problem.predict(rows)),
        predictive.series_of_points(target),
    )
    states = [problem.states[row] for _, row in problem.points]
    mounts = np.array(
        [
            f"{each.measured.name} {state.saturated * remounted}"
            for (each, _), state in zip(problem.points, states, strict=True)
        ]
    )
    apart = np.sqrt(3) * np.abs(np.subtract.outer(*[np.log([state.frequency for state in states])] * 2)) / 6
    residual, variance, _ = predictive.leave_one_out(target, rows, moments)
    for draw, found in enumerate(log_densities(target, positions, 0)[1]):
        offset, drift = moments.offset[:, draw], moments.model_error[series, draw]
        covariance = np.diag(moments.variance[:, draw]) + np.outer(offset, offset) * (
            mounts[:, None] == mounts
        )
        covariance += np.outer(drift, drift) * (1 + apart) * np.exp(-apart) * (series[:, None] == series)
        gaps, precision = target.points["value"] - moments.mean[:, draw], np.linalg.inv(covariance)
        assert found == pytest.approx(multivariate_normal(cov=covariance).logpdf(gaps), rel=1e-7)
        np.testing.assert_allclose(variance[:, draw], 1 / precision.diagonal(), rtol=0.02)
        expected = precision @ gaps / precision.diagonal()
        np.testing.assert_allclose(residual[:, draw], expected, atol=0.02 * np.abs(expected).max())


def test_the_holdout_leaves_out_a_pressure_and_a_band():
    study = mcinv.study(
        config(sweeps()) | {"study": {"holdout": {"states": ["inner", "band"]}}}, progress=False
    )
    table = study.tables["holdout"].set_index("left_out")
    assert table["values"].tolist() == [20, 24] and table["inside_90 [%]"]["inner"] >= 75
    # Beyond the band all values share one error, so their share inside is a single trial.
    assert table["score [%]"]["band"] < 5
    with pytest.raises(InputError, match="two fillings"):
        mcinv.study(config(sweeps()) | {"study": {"holdout": {"states": "fluid"}}}, progress=False)
