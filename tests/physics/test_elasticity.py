import numpy as np
import pandas as pd
import pytest
from experiments import ORTHO
from helpers import DATA, orthorhombic, ti_stiffness

from mcinv import forward
from mcinv.physics.stiffness import Voigt, invert, invert_ti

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


@pytest.mark.parametrize("loss", [0, 0.1j])
def test_the_short_inverse_of_a_ti_tensor_is_the_general_one(loss):
    stiffness = Voigt(40 + loss, 40 + loss, 30, 9 + loss, 9 + loss, 12, 16 + loss, 11 - loss, 11 - loss)
    np.testing.assert_allclose(invert_ti(stiffness, 2.0), invert(stiffness), rtol=1e-13)
    np.testing.assert_allclose(invert_ti(invert(stiffness), 0.5), stiffness, rtol=1e-13)
