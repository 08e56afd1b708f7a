import numpy as np
import pandas as pd
import pytest
from experiments import ORTHO
from helpers import CONFIGS, ROCK, cli, isotropic, orthorhombic, ti_stiffness

from mcinv import forward
from mcinv.physics.stiffness import Voigt, compressibility, invert
from mcinv.physics.stress_sensitivity import AnisotropicFrame, crack_set, third_order_constants


def test_an_isotropic_tensor_under_pressure_is_the_compliance_form():
    pressure = np.array([0, 5, 20, 80])
    loaded = forward.stressed_stiffness(
        pressure, pressure, pressure, C_drys=isotropic(25, 20), theta_c=1000, phi_c0=[1e-4] * 3, slope=1e-3
    )
    frame = {"K_drys": 25, "mu_drys": 20, "theta_c": 1000, "phi_c0": 3e-4, "slope_K": 1e-3, "slope_mu": 1e-3}
    expected = forward.stress_sensitivity(pressure, theta_c_mu=2 / 3 * 1000 * 20 / 25, **frame)
    np.testing.assert_allclose(
        [forward.measure("K", loaded), forward.measure("C44", loaded)], expected, rtol=1e-12
    )


def test_uniaxial_load_makes_an_isotropic_rock_elliptical_unless_the_tensor_is_cubic():
    rock = {"C_drys": isotropic(25, 20), "theta_c": 1000, "phi_c0": [1e-4] * 3}
    found = forward.thomsen(forward.stressed_stiffness(0, 0, 20, **rock))
    assert (found["epsilon"], found["delta"]) == pytest.approx((-0.0449365, -0.0449365), abs=1e-7)
    cubic = forward.thomsen(forward.stressed_stiffness(0, 0, 20, **rock, W_over_U=1.5, V_over_U=0.2))
    assert abs(cubic["epsilon"] - cubic["delta"]) > 0.005


def test_third_order_constants_are_derivatives_of_stiffness_by_strain():
    thetas, phis, closed = (900, 1200, 1600), (1e-4, 2e-4, 3e-4), invert(Voigt(*ORTHO))
    sets = [crack_set(compressibility(closed), *pair) for pair in zip(thetas, phis, strict=True)]
    found = third_order_constants(AnisotropicFrame(closed, *sets, 2e-3, 1.0, 0.0))

    def stiffness(stress):
        return forward.stressed_stiffness(
            *stress, C_drys=orthorhombic(*ORTHO), theta_c=thetas, phi_c0=phis, slope=2e-3
        )

    for name, (i, j, k) in {"A111": (0, 0, 0), "A112": (0, 0, 1), "A123": (0, 1, 2)}.items():
        stress = 1000 * stiffness([0, 0, 0])[:3, k] * 1e-8
        assert found[name] == pytest.approx((stiffness(stress) - stiffness(-stress))[i, j] / 2e-8, rel=1e-6)


def test_the_velocity_form_is_the_first_order_of_the_compliance_form():
    def gap(size):
        rock = ROCK | {name: ROCK[name] * size for name in ("phi_c0", "slope_K", "slope_mu")}
        return np.abs(
            np.subtract(
                *(forward.stress_sensitivity(3, **rock, form=form) for form in ("compliance", "velocity"))
            )
        )

    np.testing.assert_allclose(gap(1e-2) / gap(1e-3), 100, rtol=0.02)


def test_the_conversion_inverts_the_velocity_form():
    pressure = np.array([0, 10, 50.0])
    frame = forward.from_empirical(
        density=2.4, A_p=4.5, k_p=0.003, B_p=0.6, A_s=2.8, k_s=0.001, B_s=0.3, D=0.08
    )
    bulk, shear = forward.stress_sensitivity(pressure, **frame, form="velocity")
    np.testing.assert_allclose(
        np.sqrt((bulk + 4 / 3 * shear) / 2.4), 4.5 + 0.003 * pressure - 0.6 * np.exp(-0.08 * pressure)
    )
    np.testing.assert_allclose(np.sqrt(shear / 2.4), 2.8 + 0.001 * pressure - 0.3 * np.exp(-0.08 * pressure))


def test_all_86_published_conversions_are_reproduced_from_the_command_line(tmp_path):
    fits = pd.read_csv(CONFIGS / "data" / "freund_fits.csv")
    fits["D_p [1/MPa]"] = fits["D_s [1/MPa]"] = fits["theta_c"] / fits["K_drys [GPa]"] / 1000
    fits.to_csv(tmp_path / "fits.csv", index=False)
    cli("convert", tmp_path / "fits.csv", "--csv", tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv")
    assert len(found) == 86
    for name, tolerance in {
        "K_drys [GPa]": 1e-3,
        "mu_drys [GPa]": 1e-3,
        "theta_c": 1e-3,
        "theta_c_mu": 6e-3,
    }.items():
        np.testing.assert_allclose(found[name], fits[name], rtol=tolerance)
    np.testing.assert_allclose(found["phi_c0"], fits["phi_c0"], atol=1e-3)


def test_an_impossible_rock_is_nan():
    assert np.isnan(forward.stress_sensitivity(5000, **ROCK)).all()
    assert np.isnan(
        forward.stressed_stiffness(0, 0, 0, C_drys=ti_stiffness(40, 30, 9, 12, 35), theta_c=1, phi_c0=[0] * 3)
    ).all()


def test_a_spectrum_of_an_exponential_law_follows_that_law():
    closing = np.exp(np.arange(-10, 70) / 10)
    edges = np.exp(np.arange(-10.5, 70) / 10)
    shares = -np.diff(np.exp(-0.05 * edges))
    pressure = np.array([3, 10, 30, 60, 300])
    bulk, shear = forward.crack_spectrum(
        pressure,
        K_closed=20,
        mu_closed=15,
        closing_pressures=closing,
        opening=0.01 * shares,
        sliding=0.01 * shares,
        floor=1e-3,
    )
    # Cracks that open and slide alike add two thirds as much to 1/mu as to 1/K.
    expected = forward.stress_sensitivity(
        pressure, K_drys=20, mu_drys=15, theta_c=1000, theta_c_mu=500, phi_c0=2e-4
    )
    np.testing.assert_allclose([bulk, shear], expected, rtol=3e-3)
    assert bulk[0] < 0.9 * bulk[-1]


def test_a_spectrum_of_impossible_cracks_is_no_rock():
    given = {"K_closed": 20, "mu_closed": 15, "closing_pressures": [10], "sliding": [0.01]}
    bulk, _ = forward.crack_spectrum(0, opening=[[0.05, -0.01]], **given)
    np.testing.assert_allclose(bulk, [10, np.nan])
    with pytest.raises(ValueError, match="one entry for each set"):
        forward.crack_spectrum(5, opening=[], **given)
