import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, ROCK, assert_recovers, config, fit, outside, subjects, ti_stiffness
from scipy.integrate import quad

import mcinv
from mcinv import forward

TRUTH = {"M_0": 12.0, "M_inf": 16.0, "tau": 5e-3, "alpha": 0.3}
FREQUENCIES = np.geomspace(0.1, 1e4, 16)


def spectrum(modulus, frequencies=FREQUENCIES):
    storage, loss = np.array([modulus.real, modulus.imag]) + 0.002 * modulus.real * np.random.default_rng(
        0
    ).standard_normal((2, len(frequencies)))
    return pd.DataFrame({"frequency [Hz]": frequencies, "E [GPa]": storage, "E_loss [GPa]": loss})


@pytest.mark.parametrize("alpha", [0, 0.3, 0.65, 0.99])
def test_it_matches_complex_arithmetic_over_thirty_decades(alpha):
    frequency = np.geomspace(1e-15, 1e15, 301)
    expected = 16 - 4 / (1 + (2j * np.pi * frequency * 5e-3) ** (1 - alpha))
    found = forward.cole_cole(frequency, **TRUTH | {"alpha": alpha})
    np.testing.assert_allclose([found.real, found.imag], [expected.real, expected.imag], rtol=1e-12)
    assert np.isfinite(forward.cole_cole([1e-300, 1e300], **TRUTH | {"alpha": alpha})).all()


def test_reference_value_and_the_standard_linear_solid():
    assert forward.cole_cole(10 / (2 * np.pi), M_0=5, M_inf=10, tau=1, alpha=0.65) == pytest.approx(
        8.520363 + 0.595008j, abs=1e-6
    )
    x = 2 * np.pi * FREQUENCIES * 5e-3
    np.testing.assert_allclose(
        forward.cole_cole(FREQUENCIES, **TRUTH | {"alpha": 0}),
        (12 + 16 * x**2 + 4j * x) / (1 + x**2),
        rtol=1e-12,
    )


@pytest.mark.parametrize("frequency", [1, 30, 2000])
def test_kramers_kronig(frequency):
    here = forward.cole_cole(frequency, **TRUTH)

    def integrand(u):
        return (forward.cole_cole(frequency * np.exp(u), **TRUTH).imag - here.imag * np.exp(u)) / -np.expm1(
            2 * u
        )

    assert 12 + 2 / np.pi * (quad(integrand, -60, 0)[0] + quad(integrand, 0, 60)[0]) == pytest.approx(
        here.real, rel=1e-7
    )


def test_a_peak_inside_the_band_is_recovered():
    sample, fine = (
        fit(spectrum(forward.cole_cole(FREQUENCIES, **TRUTH)), "cole_cole")["sample"],
        np.geomspace(1, 1e3, 30001),
    )
    modulus = forward.cole_cole(fine, **TRUTH)
    loss = modulus.imag / modulus.real
    peaks = {
        "peak_inv_q": loss.max(),
        "peak_frequency_inv_q": fine[loss.argmax()],
        "peak_frequency": fine[modulus.imag.argmax()],
    }
    assert_recovers(sample, TRUTH | peaks | {"dispersion": 1 / 3})
    assert not sample.verdicts


@pytest.mark.parametrize(("tau", "far"), [(1e-7, "M_inf"), (100, "M_0")])
def test_a_peak_outside_the_band_leaves_tau_and_the_far_limit_unresolved(tau, far):
    sample = fit(spectrum(forward.cole_cole(FREQUENCIES, **TRUTH | {"tau": tau})), "cole_cole")["sample"]
    assert subjects(sample, "peak_outside") and {"tau", far} <= {*subjects(sample, "unresolved")}


def test_two_relaxations_keep_their_order():
    frequency = np.geomspace(0.01, 1e6, 33)
    modulus = forward.cole_cole(frequency, M_0=12, M_inf=14, tau=0.1, alpha=0.1) + forward.cole_cole(
        frequency, M_0=0, M_inf=3, tau=1e-5, alpha=0.2
    )
    sample = fit(spectrum(modulus, frequency), {"name": "cole_cole", "relaxations": 2})["sample"]
    assert_recovers(sample, {"tau_1": 0.1, "tau_2": 1e-5, "fraction_1": 0.4, "M_inf": 17})
    assert (sample.posterior["tau_1"] > sample.posterior["tau_2"]).all()


def test_velocity_with_q_and_loss_alone_with_negative_values():
    modulus, noise = forward.cole_cole(FREQUENCIES, **TRUTH), np.random.default_rng(1).standard_normal(16)
    loss = modulus.imag / modulus.real + 0.004 * noise
    loss[0] = -0.001
    data = pd.DataFrame({"frequency [Hz]": FREQUENCIES, "1/Q": loss})
    alone = fit(data, "cole_cole")["sample"]
    assert_recovers(alone, {"tau": 5e-3, "dispersion": 1 / 3})
    assert "M_0" in subjects(alone, "unresolved")
    data["density [g/cm3]"], data["vp [km/s]"] = (
        2.3,
        np.where(np.arange(16) % 3, 1 / np.sqrt(2.3 / modulus).real, np.nan) * (1 + 0.001 * noise[::-1]),
    )
    assert_recovers(fit(data, "cole_cole")["sample"], TRUTH)


def test_several_pressures_are_never_pooled_silently():
    data = pd.concat(
        [spectrum(forward.cole_cole(FREQUENCIES, **TRUTH)).assign(**{"pressure [MPa]": p}) for p in (5, 20)]
    )
    with pytest.raises(mcinv.InputError, match="group_by"):
        fit(data, "cole_cole")
    assert fit(data, "cole_cole", {"group_by": "pressure"}).samples == ["pressure=5", "pressure=20"]


def test_the_joint_ti_model_relaxes_each_stiffness_between_two_stressed_rocks():
    template = pd.DataFrame(
        [(p, f) for p in (5, 20) for f in (1, 300, 1e6)], columns=["pressure [MPa]", "frequency [Hz]"]
    )
    template = template.assign(
        **{"density [g/cm3]": 2.4, "E_0 [GPa]": np.nan, "inv_q_E_0": np.nan, "vsh_90 [km/s]": np.nan}
    )
    truth, limits = {"tau": 1e-3, "alpha": 0.4}, []
    for limit, scale in (("_low", 1), ("_high", 1.4)):
        own = {
            "C33_drys": 30 * scale,
            "C44_drys": 10 * scale,
            "C11_drys": 40 * scale,
            "C66_drys": 13 * scale,
            "C13_drys": 11.0,
        }
        own |= {"theta_c": 900 * scale, "phi_c0_1": 5e-5, "phi_c0_3": 2e-4 / scale, "slope": 1e-3}
        truth |= {name + limit: value for name, value in own.items()}
        stiffness, p = (
            ti_stiffness(40 * scale, 30 * scale, 10 * scale, 13 * scale, 11),
            template["pressure [MPa]"],
        )
        limits.append(
            forward.stressed_stiffness(
                p,
                p,
                p,
                C_drys=stiffness,
                theta_c=own["theta_c"],
                phi_c0=[5e-5, 5e-5, own["phi_c0_3"]],
                slope=1e-3,
            )
        )
    found, _ = mcinv.simulate(
        config(template, {"name": "dispersive_stress_sensitivity", "symmetry": "ti"}), truth, noise=False
    )
    stiffness = forward.cole_cole(
        template["frequency [Hz]"].to_numpy()[:, None, None],
        M_0=limits[0],
        M_inf=limits[1],
        tau=1e-3,
        alpha=0.4,
    )
    young = 1 / np.linalg.inv(stiffness)[:, 2, 2]
    expected = [young.real, young.imag / young.real, 1 / np.sqrt(2.4 / stiffness[:, 5, 5]).real]
    np.testing.assert_allclose(found[["E_0 [GPa]", "inv_q_E_0 [-]", "vsh_90 [km/s]"]].T, expected, rtol=1e-10)


def test_the_joint_isotropic_model_recovers_both_limits():
    states = [(p, f) for p in (2, 6, 12, 25, 50) for f in (0.1, 10, 300, 1e4, 1e6)]
    template = pd.DataFrame(states, columns=["pressure [MPa]", "frequency [Hz]"]).assign(
        **{"K [GPa]": np.nan, "mu [GPa]": np.nan}
    )
    high = ROCK | {"K_drys": 20, "mu_drys": 19, "phi_c0": 1e-4}
    truth = (
        {"tau": 1e-3, "alpha": 0.2}
        | {f"{k}_low": v for k, v in ROCK.items()}
        | {f"{k}_high": v for k, v in high.items()}
    )
    noise = {name: {"scatter": "0.3%", "offset": "1%"} for name in ("K", "mu")}
    data, _ = mcinv.simulate(config(template, "dispersive_stress_sensitivity", noise=noise), truth)
    sample = fit(data, "dispersive_stress_sensitivity", noise=noise)["sample"]
    assert_recovers(sample, truth)
    assert (sample.posterior["vp_sensitivity_f_min"] > sample.posterior["vp_sensitivity_f_max"]).all()


def test_mancos_and_pierre_converge_and_say_what_is_unresolved(tmp_path):
    result = mcinv.run(CONFIGS / "mancos_pierre.yaml", tmp_path / "r.h5", progress=False)
    assert result.converged
    assert all(
        subjects(sample, "few_frequencies") and {"tau", "alpha"} <= {*subjects(sample, "unresolved")}
        for sample in result
    )
    assert [sample.name for sample in result if subjects(sample, "one_direction")] == [
        "Pierre Sw23",
        "Pierre Sw70",
    ]
    assert_recovers(result["Mancos"], {"E_dispersion": 0.5})


def test_real_temperature_sets_converge_and_the_master_curve_is_called_a_misfit():
    with pytest.raises(mcinv.InputError, match="more than one temperature"):
        fit(outside("freq_user_raw.csv"), "cole_cole")
    sets = fit(outside("freq_user_raw.csv"), "cole_cole", {"group_by": "Set"})
    assert len(sets) == 21 and sets.converged
    assert subjects(fit(outside("freq_user_master.csv"), "cole_cole")["freq_user_master"], "misfit_series")
