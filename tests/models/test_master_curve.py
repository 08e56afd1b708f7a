import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, assert_recovers, config, fit, outside

import mcinv
from mcinv import forward
from mcinv.physics.relaxation import wlf_shift
from mcinv.problem import Plan

SWEEPS = CONFIGS / "data" / "temperatures.csv"
CURVE = {"M_0": 4, "M_inf": 7, "tau": 2e-3, "alpha": 0.4}


def sweeps(column, shifts):
    frequency, rng = np.geomspace(1, 300, 8), np.random.default_rng(0)
    moduli = {state: forward.cole_cole(frequency * shift, **CURVE) for state, shift in shifts.items()}
    return pd.concat(
        pd.DataFrame(
            {
                column: state,
                "f [Hz]": frequency,
                "E [GPa]": modulus.real + 0.02 * rng.standard_normal(8),
                "E_loss [GPa]": modulus.imag + 0.02 * rng.standard_normal(8),
            }
        )
        for state, modulus in moduli.items()
    )


def test_arrhenius_recovers_the_curve_and_predicts_another_temperature():
    result = fit(SWEEPS, {"name": "cole_cole", "shift": "arrhenius", "reference_temperature": "293.15 K"})
    assert_recovers(result["temperatures"], CURVE | {"activation_energy": 70})
    found = result.predict("E", at={"frequency": 30, "temperature": [30, 120]})
    truth = forward.cole_cole(30 * np.exp(70 / 8.314e-3 * (1 / 303.15 - 1 / 293.15)), **CURVE).real
    assert found.q05[0] < truth < found.q95[0] and ["extrapolated" in note for note in found.note] == [
        False,
        True,
    ]
    with pytest.raises(mcinv.InputError, match="depends on temperature"):
        result.predict("E", at={"frequency": 30})


def test_wlf_recovers_its_constants():
    assert wlf_shift(17.44, 51.6, 51.6, 0) == pytest.approx(-8.72 * np.log(10))
    table = sweeps("T [degC]", {t: 10 ** (-6 * (t - 20) / (90 + t - 20)) for t in (0, 10, 20, 40, 70)})
    (sample,) = fit(table, {"name": "cole_cole", "shift": "wlf", "reference_temperature": 20})
    assert_recovers(sample, CURVE | {"wlf_C1": 6, "wlf_C2": 90})


def test_viscosities_shift_tau_in_proportion_and_the_exponent_can_be_tested():
    table = sweeps("viscosity [Pa.s]", {1e-3: 0.01, 0.1: 1, 10: 100})
    (sample,) = fit(
        table, priors={"viscosity_exponent": {"normal": {"mean": 1, "sd": 0.5}}}, model="cole_cole"
    )
    assert_recovers(sample, CURVE | {"viscosity_exponent": 1})
    assert sample.posterior["viscosity_exponent"].std() < 0.02


def test_temperatures_are_refused_with_the_option_and_a_rheometers_viscosity_is_no_state():
    with pytest.raises(mcinv.InputError, match="shift: arrhenius"):
        Plan.read(config(SWEEPS, "cole_cole"))
    table = sweeps("T [degC]", {20: 1})
    plan = Plan.read(config(table.assign(**{"Viscosity (Pa.s)": 1e3 / table["f [Hz]"]}), "cole_cole"))
    assert plan.options["shift"] is None and "not taken for a pore fluid" in " ".join(plan.notes)


def test_a_polymer_that_no_cole_cole_curve_describes_is_said_not_to_fit():
    (sample,) = fit(outside("freq_user_raw.csv"), {"name": "cole_cole", "shift": "wlf"})
    assert {verdict.kind for verdict in sample.verdicts} & {"misfit_series", "smooth_misfit"}
