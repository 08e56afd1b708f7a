import numpy as np
import pytest
from experiments import ORTHO
from helpers import isotropic, orthorhombic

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
