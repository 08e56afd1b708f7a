"""The matrices of oriented cracks, against an integral that shares no code with them."""

import numpy as np
import pytest
from helpers import fit, isotropic, plug
from rocks import Rocks
from scipy.stats import qmc

from mcinv import forward
from mcinv.models.base import under_pressure
from mcinv.models.kernel import State
from mcinv.models.response import medium_at
from mcinv.physics import orientations
from mcinv.physics.stiffness import Voigt

VOIGT = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
ENTRIES = [*((n, n) for n in range(6)), (0, 1), (0, 2), (1, 2)]


def normals(count=2**14):
    height, turn = qmc.Sobol(2, seed=1).random(count).T
    height, turn = 2 * height - 1, 2 * np.pi * turn
    return np.c_[np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height]


def added_by(normal, opening, sliding):
    """Sayers and Kachanov's fourth-rank tensor, averaged over the cracks, as nine Voigt entries."""
    second = np.einsum("c,ci,cj->ij", sliding, normal, normal) / len(normal)
    fourth = np.einsum("c,ci,cj,ck,cl->ijkl", opening - sliding, *[normal] * 4) / len(normal)
    crossed = np.einsum("ik,jl->ijkl", np.eye(3), second) + np.einsum("jk,il->ijkl", np.eye(3), second)
    tensor = fourth + (crossed + crossed.swapaxes(2, 3)) / 4
    return np.array([tensor[(*VOIGT[a], *VOIGT[b])] * (1 + (a > 2)) * (1 + (b > 2)) for a, b in ENTRIES])


def one_rock(**priors):
    """Its compliance at any state, and its Z_N and Z_T at any stress, read from its moduli under pressure."""
    rocks = Rocks("isotropic", count=1, latent_part_3=-30, **priors)
    model, grid = rocks.problem.model, np.linspace(0, 10, 400) ** 2
    moduli = np.array([model.medium(rocks.rows, under_pressure(pressure)) for pressure in grid.tolist()])[
        ..., 0
    ]
    opening = 1 / moduli[:, 0]
    curves = opening, 5 / 2 * (1 / moduli[:, 1] - 4 / 15 * opening)
    return (
        lambda *loads: np.ravel(medium_at(model, rocks.rows, State(*loads)).compliance),
        lambda stress: [np.interp(np.sqrt(stress), np.sqrt(grid), curve) for curve in curves],
    )


@pytest.mark.parametrize(
    "loads", [(10.0, 10.0, 40.0), (0.0, 0.0, 90.0), (60.0, 60.0, 5.0), (3.0, 45.0, 18.0)]
)
def test_even_cracks_are_the_integral_over_orientations(loads):
    compliance_at, compliances = one_rock(aligned_share=0)
    normal = normals()
    expected = added_by(normal, *compliances(normal**2 @ loads))
    change = np.abs(expected - added_by(normal, *compliances(np.full(len(normal), min(loads))))).max()
    np.testing.assert_allclose(compliance_at(*loads), expected, atol=2e-3 * change)


def test_parallel_cracks_and_cones_are_those_of_their_normals():
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    tilted = np.c_[np.cos(turn), np.sin(turn), np.ones(24)] / np.sqrt(2)
    for spread, normal in (
        (orientations.cone(45), tilted),
        *((orientations.across(n + 1), np.eye(3)[[n]]) for n in range(3)),
    ):
        ones = np.ones(len(normal))
        np.testing.assert_allclose(
            spread.compliances(2, 3).sum(axis=0), added_by(normal, 2 * ones, 3 * ones), atol=1e-14
        )


def test_aligned_cracks_that_open_and_slide_alike_are_the_tensor_theory():
    loads, rate, closed = np.array([5.0, 12, 30]), 1500 / 16 / 1000, isotropic(16, 17)
    stiffness = forward.stressed_stiffness(*loads, C_drys=closed, theta_c=1500, phi_c0=[1e-4] * 3)
    added = np.linalg.inv(stiffness) - np.linalg.inv(closed)
    opening = 1500 * 3e-4 / 16 * np.exp(-rate * loads)
    np.testing.assert_allclose(
        opening @ orientations.on_axes().compliances(1, 1), [added[at] for at in ENTRIES], atol=1e-14
    )


def test_with_an_aligned_share_of_one_each_axis_feels_only_its_own_stress():
    compliance_at, compliances = one_rock(aligned_share=1)
    loads = np.array([4.0, 17.0, 52.0])
    expected = sum(z @ part for z, part in zip(compliances(loads), orientations.on_axes()[1:], strict=True))
    np.testing.assert_allclose(compliance_at(*loads), expected, rtol=1e-3)
    assert Voigt(*compliance_at(4.0, 17.0, 52.0)).m11 == pytest.approx(
        Voigt(*compliance_at(4.0, 4.0, 5.0)).m11, rel=1e-3
    )


def test_no_load_softens_a_rock_in_any_direction():
    for symmetry in ("isotropic", "ti", "orthorhombic"):
        rocks = Rocks(symmetry, aligned_share=0)
        before, after = (
            medium_at(rocks.problem.model, rocks.rows, State(*each)).compliance
            for each in ((5.0, 9.0, 2.0), (5.0, 30.0, 11.0))
        )
        lost = np.zeros((rocks.rows.shape[1], 6, 6))
        for (a, b), first, second in zip(ENTRIES, before, after, strict=True):
            lost[:, a, b] = lost[:, b, a] = first - second
        assert np.linalg.eigvalsh(lost).min() > -1e-14


def test_a_model_that_knows_only_pressure_takes_the_same_integral():
    table, loads = plug().assign(porosity=0.15), np.array([10.0, 10.0, 40.0])
    result = fit(
        table, "kuster_toksoz", priors={"aligned_share": 0}, noise={"model_error": 0}, sampler={"draws": 50}
    )
    posterior = result._stored.posterior(0)
    model, rows, normal, grid = posterior.problem.model, posterior.rows(1), normals(), np.linspace(10, 40, 61)
    whole, stiff = (
        1 / np.array([how(rows, under_pressure(p)) for p in grid.tolist()])[..., 0]
        for how in (model.medium, model.without_cracks)
    )
    bulk, shear = (np.interp(normal**2 @ loads, grid, curve) for curve in (whole - stiff + stiff[20]).T)
    expected = added_by(normal, bulk, 5 / 2 * (shear - 4 / 15 * bulk))
    found = np.ravel(medium_at(model, rows, State(*loads)).compliance)
    assert found[0] - found[2] == pytest.approx(expected[0] - expected[2], rel=0.02)
    np.testing.assert_allclose(found, expected, rtol=3e-3)
