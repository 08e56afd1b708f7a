import numpy as np
import pandas as pd
from helpers import CONFIGS, DISPERSIVE_TI, ROCK, assert_recovers, config, fit, subjects, ti_stiffness

import mcinv
from mcinv import forward
from mcinv.answers.response import Responder


def test_the_joint_ti_model_relaxes_each_stiffness_between_two_stressed_rocks():
    template = pd.DataFrame(
        [(p, f) for p in (5, 20) for f in (1, 300, 1e6)], columns=["pressure [MPa]", "frequency [Hz]"]
    )
    template = template.assign(
        **{"density [g/cm3]": 2.4, "E_0 [GPa]": np.nan, "inv_q_E_0": np.nan, "vsh_90 [km/s]": np.nan}
    )
    truth, limits = {"tau": 1e-3, "alpha": 0.4}, []
    for limit, scale in (("_low", 1), ("_high", 1.4)):
        of_limit = {
            "C33_drys": 30 * scale,
            "C44_drys": 10 * scale,
            "C11_drys": 40 * scale,
            "C66_drys": 13 * scale,
            "C13_drys": 11.0,
        }
        of_limit |= {"theta_c": 900 * scale, "phi_c0_1": 5e-5, "phi_c0_3": 2e-4 / scale, "slope": 1e-3}
        truth |= {name + limit: value for name, value in of_limit.items()}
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
                theta_c=of_limit["theta_c"],
                phi_c0=[5e-5, 5e-5, of_limit["phi_c0_3"]],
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
    result = mcinv.run(
        config(CONFIGS / "data" / "mancos_pierre.csv", DISPERSIVE_TI), tmp_path / "r.h5", progress=False
    )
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
    for name in ("inv_q_E_45", "inv_q_vsv_45", "inv_q_vp_30", "inv_q_K"):
        for sample in result:
            # The law itself, since a prediction with model error is cut off at 0.
            posterior = result._stored.posterior(sample._index)
            states = [{"pressure": pressure, "frequency": 100} for pressure in (6, 12, 18)]
            assert np.nanmin(Responder(posterior.problem, posterior.rows(), False).values(name, states)) >= 0
    notes = result.predict("vp_90", at={"pressure": 10, "frequency": 100}, samples="Pierre Sw23")[
        "note"
    ].item()
    assert "only one direction" in notes and "few frequencies" in notes
