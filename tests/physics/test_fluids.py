import numpy as np
import pytest
from experiments import ORTHO
from helpers import ROCK, isotropic, orthorhombic

from mcinv import forward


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


def test_impossible_rocks_are_nan_in_every_forward_model():
    fluid, pores = {"K_mineral": 37, "K_fluid": 2.25}, {"K_solid": 37, "mu_solid": 44}
    found = [
        forward.gassmann(50, **fluid, porosity=20),
        forward.gassmann([50, 10, -1], **fluid, porosity=[0.2, 20, 0.2]),
        forward.brown_korringa(isotropic(50, 20), **fluid, porosity=0.2),
        forward.cole_cole(1, M_0=5, M_inf=10, tau=1, alpha=[-0.2, 2]),
        forward.kuster_toksoz([[-0.1, 15]], [1], **pores),
        forward.stress_sensitivity(9, **ROCK | {"phi_c0": [-1e-4, 2]}),
        forward.measure("vp", isotropic(-1, 20), 2.2),
    ]
    assert all(np.isnan(values).all() for values in found)


def test_no_entry_of_a_stiffness_and_no_list_is_misread_in_silence():
    tilted = isotropic(20, 15)
    tilted[0, 4] = tilted[4, 0] = 2
    with pytest.raises(ValueError, match="C15"):
        forward.measure("vp_45", tilted, 2.3)
    rock = {"C_drys": isotropic(20, 15), "phi_c0": [1e-4] * 3}
    with pytest.warns(UserWarning, match="tuple for three axes"):
        assert forward.stressed_stiffness(5, 5, 5, theta_c=[900, 1000, 1100], **rock).shape == (3, 6, 6)
