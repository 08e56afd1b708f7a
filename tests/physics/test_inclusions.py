import numpy as np
import pandas as pd
import pytest
from experiments import HOST, QUARTZ
from helpers import (
    DATA,
)
from scipy.integrate import solve_ivp

from mcinv import forward
from mcinv.physics.kuster_toksoz import closing_aspect, closing_pressure, solid_of
from mcinv.physics.spheroid import FATTEST_CRACK, shape_of


def poisson(bulk, shear):
    return (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)


def test_p_and_q_match_fifty_digit_values():
    rows = pd.read_csv(DATA / "spheroid_pq.csv").to_numpy().T
    found = forward.spheroid_factors(
        rows[4], K_host=rows[0], mu_host=rows[1], K_inclusion=rows[2], mu_inclusion=rows[3]
    )
    np.testing.assert_allclose(found, rows[5:], rtol=1e-8)


def test_the_shortcuts_for_cracks_match_the_full_formulas():
    aspects, solid = np.geomspace(1e-9, FATTEST_CRACK, 200), solid_of(37.0, 44.0)
    np.testing.assert_allclose(shape_of(aspects, True), shape_of(aspects, False), rtol=1e-11)
    thin = aspects[aspects < 0.01]
    np.testing.assert_allclose(closing_aspect(solid, closing_pressure(solid, thin)), thin, rtol=1e-6)


def test_spheres_give_the_hashin_shtrikman_upper_bound():
    z = 44 * (9 * 37 + 8 * 44) / (6 * (37 + 2 * 44))
    expected = (
        1 / (0.8 / (37 + 176 / 3) + 0.2 / (2.25 + 176 / 3)) - 176 / 3,
        1 / (0.8 / (44 + z) + 0.2 / z) - z,
    )
    assert forward.kuster_toksoz([0.2], [1.0], K_fluid=2.25, **QUARTZ) == pytest.approx(expected, rel=1e-12)


def test_thin_pores_are_penny_cracks_and_close_as_they_do():
    nu, young = poisson(37, 44), 9 * 37 * 44 / (3 * 37 + 44)
    p, q = forward.spheroid_factors(1e-7, **HOST)
    assert p * 1e-7 == pytest.approx(4 * (1 - nu**2) / (3 * np.pi * (1 - 2 * nu)), rel=1e-5)
    assert q * 1e-7 == pytest.approx(8 * (1 - nu) * (5 - nu) / (15 * np.pi * (2 - nu)), rel=1e-5)
    assert closing_pressure(solid_of(37, 44), 1e-7) == pytest.approx(
        1e3 * np.pi * young * 1e-7 / (4 * (1 - nu**2)), rel=1e-5
    )
    assert closing_pressure(solid_of(37, 44), 1e-3) == pytest.approx(74.6, abs=0.05)
    bulk, _ = forward.kuster_toksoz([1e-4], [1e-3], pressure=[74.5, 74.7], **QUARTZ)
    assert bulk[0] < 36 and bulk[1] == pytest.approx(37, rel=1e-14)


def test_reference_moduli():
    pores = [0.1, 0.002, 0.0002], [0.5, 0.01, 0.001]
    assert forward.kuster_toksoz(*pores, **QUARTZ) == pytest.approx((24.823905, 29.765031), abs=1e-6)
    assert forward.kuster_toksoz(*pores, K_fluid=2.25, **QUARTZ) == pytest.approx(
        (30.561433, 31.462102), abs=1e-6
    )
    assert np.isnan(forward.kuster_toksoz([0.01], [1e-4], **QUARTZ)).all()


def test_zhang_and_bentleys_findings_on_poissons_ratio():
    def change(concentration, aspect, fluid):
        return poisson(
            *forward.kuster_toksoz([concentration], [aspect], K_solid=40, mu_solid=28, K_fluid=fluid)
        ) - poisson(40, 28)

    assert change(5e-4, 1e-3, 0) < -0.02
    assert change(5e-4, 1e-3, 2.25) > 0.02
    assert abs(change(0.1, 1, 0)) < 0.005


@pytest.mark.parametrize("fluid", [0, 2.25])
def test_the_differential_scheme_solves_its_equation(fluid):
    pores, aspects = np.array([0.2, 0.003]), np.array([0.2, 1e-3])

    def slope(porosity, moduli):
        p, q = forward.spheroid_factors(aspects, K_host=moduli[0], mu_host=moduli[1], K_inclusion=fluid)
        return (
            np.array([(fluid - moduli[0]) * pores @ p, -moduli[1] * pores @ q]) / pores.sum() / (1 - porosity)
        )

    expected = solve_ivp(slope, (0, pores.sum()), [37.0, 44.0], rtol=1e-9).y[:, -1]
    assert forward.kuster_toksoz(
        pores, aspects, K_fluid=fluid, scheme="differential", **QUARTZ
    ) == pytest.approx(expected, rel=5e-4)
