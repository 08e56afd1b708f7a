import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, DATA, ROCK, cli, isotropic, orthorhombic, ti_stiffness

from mcinv import forward
from mcinv.physics.stiffness import Voigt, compressibility, invert, invert_ti
from mcinv.physics.stress_sensitivity import AnisotropicFrame, crack_set, third_order_constants

ORTHO = (52, 47, 40, 14, 15, 18, 14, 12, 11)
VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def christoffel(stiffness, direction, density):
    tensor = stiffness[VOIGT_INDEX[:, :, None, None], VOIGT_INDEX]
    moduli, polarisations = np.linalg.eigh(np.einsum("ijkl,j,l->ik", tensor, direction, direction))
    return np.sqrt(moduli / density), polarisations


@pytest.mark.parametrize("stiffness", [ti_stiffness(48, 31, 9, 15, 13), orthorhombic(*ORTHO)])
@pytest.mark.parametrize("angle", [0, 10, 33.5, 45, 72, 90])
def test_velocities_match_a_christoffel_eigen_solve(stiffness, angle):
    expected, _ = christoffel(stiffness, [np.sin(np.radians(angle)), 0, np.cos(np.radians(angle))], 2.4)
    found = [forward.measure(f"{wave}_{angle}", stiffness, 2.4) for wave in ("vp", "vsh", "vsv")]
    np.testing.assert_allclose(sorted(found), expected, rtol=1e-10)


@pytest.mark.parametrize("direction", range(3))
def test_axis_velocities_have_the_polarisation_that_they_name(direction):
    speeds, polarisations = christoffel(orthorhombic(*ORTHO), np.eye(3)[direction], 2.4)
    for speed, vector in zip(speeds, polarisations.T, strict=True):
        name = f"v{direction + 1}{np.abs(vector).argmax() + 1}"
        assert forward.measure(name, orthorhombic(*ORTHO), 2.4) == pytest.approx(speed, rel=1e-10)


def test_the_published_mancos_table_is_reproduced():
    for _, row in pd.read_csv(DATA / "mancos_published_stiffness.csv").iterrows():
        stiffness = ti_stiffness(*(row[f"{name} [GPa]"] for name in ("C11", "C33", "C44", "C66", "C13")))
        for name in ("E_0", "E_45", "E_90"):
            assert forward.measure(name, stiffness) == pytest.approx(row[f"{name} [GPa]"], abs=0.05)
        found = forward.thomsen(stiffness) | {
            name: forward.measure(name, stiffness) for name in ("nu_vh", "nu_hv", "nu_hh")
        }
        # The source misprints one delta, and measured nu_hv at 1 Hz on its own, to 0.03 as rounded.
        published = row.to_dict() | ({"delta": 0.089} if row["delta"] == 0.102 else {})
        for name in ("epsilon", "gamma", "delta", "nu_vh", "nu_hh", "nu_hv"):
            assert found[name] == pytest.approx(
                published[name], abs=0.0305 if (name, row["frequency [Hz]"]) == ("nu_hv", 1) else 0.003
            )


def test_delta_and_delta_sv_are_the_curvatures_of_the_velocities_at_the_axis():
    stiffness, angle = ti_stiffness(48, 31, 9, 15, 15), 0.05
    for wave, name in (("vp", "delta"), ("vsv", "delta_sv")):
        rise = (
            forward.measure(f"{wave}_{angle}", stiffness, 1) / forward.measure(f"{wave}_0", stiffness, 1) - 1
        )
        assert rise / np.radians(angle) ** 2 == pytest.approx(forward.thomsen(stiffness)[name], rel=1e-4)


def test_tsvankin_reduces_to_thomsen():
    stiffness = ti_stiffness(48, 31, 9, 15, 13)
    seven, three = forward.tsvankin(stiffness), forward.thomsen(stiffness)
    assert seven.pop("delta_3") == pytest.approx(0, abs=1e-14)
    assert seven == pytest.approx({name: three[name[:-2]] for name in seven})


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


@pytest.mark.parametrize("loss", [0, 0.1j])
def test_the_short_inverse_of_a_ti_tensor_is_the_general_one(loss):
    stiffness = Voigt(40 + loss, 40 + loss, 30, 9 + loss, 9 + loss, 12, 16 + loss, 11 - loss, 11 - loss)
    np.testing.assert_allclose(invert_ti(stiffness, 2.0), invert(stiffness), rtol=1e-13)
    np.testing.assert_allclose(invert_ti(invert(stiffness), 0.5), stiffness, rtol=1e-13)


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


def test_gassmann_limits():
    fluid = {"K_mineral": 37, "K_fluid": 2.25, "porosity": 0.2}
    assert forward.gassmann(1e-9, **fluid) == pytest.approx(1 / (0.2 / 2.25 + 0.8 / 37), rel=1e-5)
    assert forward.gassmann(12, **fluid | {"K_fluid": 37}) == pytest.approx(37)
    saturated = forward.gassmann(12, **fluid)
    assert saturated / (37 - saturated) == pytest.approx(12 / 25 + 2.25 / (0.2 * (37 - 2.25)))


def test_brown_korringa_reduces_to_gassmann_and_matches_its_stiffness_form():
    fluid, dry = {"K_mineral": 60, "K_fluid": 2.25, "porosity": 0.2}, orthorhombic(*ORTHO)
    np.testing.assert_allclose(
        forward.brown_korringa(isotropic(12, 9), **fluid), isotropic(forward.gassmann(12, **fluid), 9)
    )
    biot = np.append(1 - dry[:3, :3].sum(axis=1) / 180, [0, 0, 0])
    modulus = 1 / ((1 - dry[:3, :3].sum() / 9 / 60 - 0.2) / 60 + 0.2 / 2.25)
    np.testing.assert_allclose(forward.brown_korringa(dry, **fluid), dry + modulus * np.outer(biot, biot))


def test_an_impossible_rock_is_nan():
    assert np.isnan(forward.stress_sensitivity(5000, **ROCK)).all()
    assert np.isnan(
        forward.stressed_stiffness(0, 0, 0, C_drys=ti_stiffness(40, 30, 9, 12, 35), theta_c=1, phi_c0=[0] * 3)
    ).all()
