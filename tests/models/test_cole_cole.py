import numpy as np
import pandas as pd
import pytest
from experiments import FREQUENCIES, TRUTH
from helpers import assert_recovers, fit, outside, subjects

import mcinv
from mcinv import forward


def spectrum(modulus, frequencies=FREQUENCIES):
    storage, loss = np.array([modulus.real, modulus.imag]) + 0.002 * modulus.real * np.random.default_rng(
        0
    ).standard_normal((2, len(frequencies)))
    return pd.DataFrame({"frequency [Hz]": frequencies, "E [GPa]": storage, "E_loss [GPa]": loss})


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


def test_real_temperature_sets_converge_and_the_master_curve_is_called_a_misfit():
    with pytest.raises(mcinv.InputError, match="more than one temperature"):
        fit(outside("freq_user_raw.csv"), "cole_cole")
    sets = fit(outside("freq_user_raw.csv"), "cole_cole", {"group_by": "Set"})
    assert len(sets) == 21 and sets.converged
    assert subjects(fit(outside("freq_user_master.csv"), "cole_cole")["freq_user_master"], "misfit_series")
