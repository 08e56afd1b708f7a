import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, assert_recovers, config, fit, plug

import mcinv
from mcinv.models.kernel import State
from mcinv.physics.fluids import trapped_stiffening, unrelaxed_compliance
from mcinv.physics.stiffness import invert, isotropic_stiffness
from mcinv.problem import Plan

WATER = {"density": 1.0, "bulk_modulus": 2.25, "substitution": "unrelaxed"}
BOTH = pd.read_csv(CONFIGS / "data" / "dry_and_wet.csv")


def saturated(share, substitution="unrelaxed", **model):
    problem = Plan.read(
        config(BOTH, {"name": "stress_sensitivity", **model}, fluid=WATER | {"substitution": substitution})
    ).problem(0)
    # This theta_c_mu makes the isotropic law that of the tensor theory.
    values = {
        "unrelaxed_share": share,
        "theta_c": 1500,
        "theta_c_mu": 700,
        "slope": 0,
        "slope_K": 0,
        "slope_mu": 0,
    }
    rows = problem.parameter_rows({name: np.array([value]) for name, value in values.items()})
    return problem.model.medium(rows, State(8, 8, 8, saturated=1))


def test_no_share_is_gassmann_and_the_tensor_form_is_the_isotropic_one():
    np.testing.assert_allclose(saturated(0), saturated(0, "gassmann"))
    for closure in ("exponential", "stretched"):
        bulk, shear = saturated(0.7, closure=closure)
        tensor = saturated(0.7, closure=closure, tensor="isotropic").stiffness
        np.testing.assert_allclose(tensor, isotropic_stiffness(bulk, shear))
    assert saturated(0.7, closure="exponential").shear > 1.02 * saturated(0, closure="exponential").shear


def test_a_rigid_fluid_takes_all_the_trapped_compliance_and_a_gas_none():
    assert trapped_stiffening(0.02, 3e-4, 0.5, 37, 37) == pytest.approx(0.01)
    assert trapped_stiffening(0.02, 3e-4, 0.5, 37, 1e-7) < 1e-6


def test_trapped_fluid_keeps_a_layered_rock_transversely_isotropic():
    dry = invert(isotropic_stiffness(15.0, 12.0))
    wet = unrelaxed_compliance(dry, 0.001, 0.001, 0.008)
    assert wet.m66 == pytest.approx(2 * (wet.m11 - wet.m12))
    assert (dry.m33 + 2 * dry.m13) - (wet.m33 + 2 * wet.m13) == pytest.approx(0.008)


def test_both_runs_give_the_share_and_one_carries_its_prior():
    both = fit(BOTH, fluid=WATER)["W1"]
    assert_recovers(both, {"unrelaxed_share": 0.6, "phi_c0": 3e-4})
    dry = fit(BOTH.query("saturation == 'dry'"), fluid=WATER)
    assert dry["W1"].posterior["unrelaxed_share"].std() > 0.27 > 2 * both.posterior["unrelaxed_share"].std()
    found = dry.predict("vp", at={"pressure": 2, "saturation": 1}).iloc[0]
    assert found.q05 < BOTH.query("saturation == 'saturated'")["vp [km/s]"].iloc[0] < found.q95
    assert "ultrasonic" in found.rock and "unrelaxed_share" in found.note


def test_it_is_suggested_for_gassmann_and_refused_where_it_has_no_meaning():
    assert "unrelaxed" in " ".join(Plan.read(config(BOTH, fluid=WATER | {"substitution": "gassmann"})).notes)
    for model in ("kuster_toksoz", "empirical"):
        with pytest.raises(mcinv.InputError, match="substitution"):
            Plan.read(config(plug().assign(porosity=0.1), model, fluid=WATER))


def test_wetting_widens_a_prediction_from_dry_data_and_leaves_the_theory_its_limits():
    def predicted(priors, **at):
        result = fit(plug().assign(porosity=0.15), data=dry, fluid=WATER, priors=priors)
        return (
            result.predict("mu", at={"pressure": 5, **at}).iloc[0][["q05", "median", "q95"]].to_numpy(float)
        )

    dry, no_wetting = {"constants": {"saturation": "dry"}}, {"wet_crack_factor": 1, "wet_frame_factor": 1}
    as_measured, wet = predicted({}), predicted({}, saturation=1)
    assert np.ptp(wet) > 1.5 * np.ptp(predicted(no_wetting, saturation=1))
    assert predicted({}, saturation=1, K_fluid=1e-9) == pytest.approx(as_measured, rel=1e-5)
    assert predicted({}, saturation=1, unrelaxed_share=0) == pytest.approx(as_measured, rel=1e-9)
    relaxed = {"unrelaxed_share": 0}
    assert predicted(relaxed, saturation=1) == pytest.approx(predicted(relaxed), rel=1e-9)
