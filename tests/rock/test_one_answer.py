"""One question has one answer, draw by draw, over symmetries, fluids and stresses."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, config
from rocks import WATER, WAVES, Rocks

import mcinv
from mcinv.answers.changes import Step
from mcinv.answers.predict import Asked
from mcinv.studies.formation import Formation

LOADS = ("pressure", "triaxial", "extension", "true triaxial", "pore pressure")
# Each compiles a kernel, so the kinds of kernel are few, and the rest varies within them.
EXPERIMENTS = [
    *((symmetry, load, "dry", True) for symmetry, load in itertools.product(WAVES, LOADS)),
    ("isotropic", "pressure", "unrelaxed", False),
    ("isotropic", "uncertain n", "dry", True),
    ("isotropic", "triaxial", "gassmann", False),
    ("orthorhombic", "true triaxial", "unrelaxed", False),
]


def same(first, second, tolerance=1e-9):
    assert np.isfinite(first).mean() > 0.7
    np.testing.assert_allclose(first, second, rtol=tolerance, atol=1e-13)


@pytest.fixture(scope="module", params=enumerate(EXPERIMENTS), ids=lambda each: "-".join(map(str, each[1])))
def rocks(request):
    seed, experiment = request.param
    return Rocks(*experiment, seed=seed, **({"crack_factor_45": 1} if experiment[0] == "ti" else {}))


def test_a_prediction_at_a_measured_state_is_the_likelihoods_value(rocks):
    problem = rocks.problem
    compiled = problem.model.compiled(rocks.rows, problem.arrays.design)[problem.arrays.points["row"]]
    assert len(compiled) >= 12
    for (series, row), value in zip(problem.points, compiled, strict=True):
        same(rocks.ask(series.measured.name, **rocks.state(row)), value, 1e-7)


def test_equal_stresses_give_what_a_pressure_gives(rocks):
    spellings = (
        {"confining_pressure": 17.0, "axial_stress": 17.0},
        {"confining_pressure": 17.0, "deviatoric_stress": 0.0},
        {"stress_1": 17.0, "stress_2": 17.0, "stress_3": 17.0},
    )
    for name, fluid in itertools.product(
        ("vp_45", "E_0_static", "phi_c", "strain_axial", "porosity"), ({}, WATER)
    ):
        for state in spellings:
            same(rocks.ask(name, **state, **fluid), rocks.ask(name, pressure=17.0, **fluid))
        # Stresses that are not quite equal take the integral over orientations, and the anisotropic code.
        nearly = {"stress_1": 17.0 + 1e-9, "stress_2": 17.0, "stress_3": 17.0 - 1e-9}
        same(rocks.ask(name, **nearly, **fluid), rocks.ask(name, pressure=17.0, **fluid), 1e-6)


def test_a_static_modulus_is_the_slope_of_the_strain(rocks):
    if not rocks.responder.has_static_data:
        pytest.skip("its strain is that of the dynamic rock")

    def rise(name, state, varied):
        low, high = (rocks.ask(name, **state | {varied: state[varied] + step}) for step in (-0.005, 0.005))
        return high - low

    for axial in (4.0, 12.0, 31.0):
        state = {"stress_1": 15.0, "stress_2": 15.0, "stress_3": axial + 3, "pore_pressure": 3.0}
        shortening = rise("strain_axial", state, "stress_3")
        same(0.01e-3 / shortening, rocks.ask("E_0_static", **state), 1e-3)
        if rocks.problem.model.symmetry != "orthorhombic":
            widening = -rise("strain_radial", state, "stress_3")
            np.testing.assert_allclose(widening / shortening, rocks.ask("nu_vh_static", **state), atol=1e-3)
    same(
        0.01e-3 / rise("strain_volume", {"pressure": 9.0}, "pressure"),
        rocks.ask("K_static", pressure=9.0),
        1e-4,
    )


def test_a_change_of_strain_is_the_difference_of_two_strains(rocks):
    first = {"confining_pressure": 20.0, "axial_stress": 25.0, "pore_pressure": 5.0}
    (change,) = Step(rocks.posterior, rocks.responder, first, {"axial_stress": 48.0}, None).of("strain_axial")
    same(
        change.draws,
        rocks.ask("strain_axial", **first | {"axial_stress": 48.0}) - rocks.ask("strain_axial", **first),
        1e-7,
    )


def test_an_isotropic_rock_does_not_know_its_axes():
    rocks, loads = Rocks("isotropic"), np.array([6.0, 15.0, 38.0])
    for turn in range(3):
        state = dict(zip(("stress_1", "stress_2", "stress_3"), np.roll(loads, turn).tolist(), strict=True))
        along_most = "123"[(2 + turn) % 3]
        same(
            rocks.ask(f"v{along_most * 2}", **state),
            rocks.ask("v33", stress_1=6.0, stress_2=15.0, stress_3=38.0),
            2e-4,
        )


def test_a_formation_of_identical_plugs_answers_as_that_plug_does(rocks):
    stored = SimpleNamespace(
        usable=range(5),
        left_out=str,
        plan=SimpleNamespace(
            table=SimpleNamespace(rows_of=lambda _: rocks.problem.rows),
            fluid_stiffens=rocks.plan.fluid_stiffens,
        ),
        posterior=lambda _: rocks.posterior,
    )
    formation = Formation(stored, [])
    names = ["vp_45", "vs_0", "impedance_p", "phi_c", "porosity", "E_0_static", "strain_axial", "biot"]
    wet = {"confining_pressure": 30.0, "axial_stress": 41.0, "pore_pressure": 9.0, "K_mineral": 90.0, **WATER}
    assert formation.rock
    for state in ({"pressure": 3.0, "K_mineral": 90.0}, wet, wet | {"unrelaxed_share": 0.5}):
        for answer in formation.answer(Asked(names), state, {}, 1):
            name = answer.quantity
            same(np.ravel(answer.draws), rocks.ask(name, **state), 1e-5)


@pytest.fixture(scope="module", params=["spectrum", "exponential"])
def formation(request):
    plugs = pd.read_csv(CONFIGS / "data" / "sandstones.csv")
    model = {
        "name": "stress_sensitivity",
        "closure": request.param,
        "minerals": {"clay": "column", "quartz": "rest"},
    }
    return mcinv.study(config(plugs, model, study={"population": {"trend": "porosity"}}), progress=False)


def test_a_redundant_stress_or_another_quantity_changes_no_answer_of_a_formation(formation):
    at = {
        "porosity": 0.32,
        "confining_pressure": 45,
        "pore_pressure": 20,
        "temperature": 70,
        "fluid": "brine",
    }
    to, numbers = {"pore_pressure": 25, "gas": "co2", "gas_saturation": 0.4}, ["median", "q05", "q95"]
    plain = formation.predict("impedance_p", at=at, to=to)
    assert -7 < plain["median"][1] < -3.5
    spelled = formation.predict("impedance_p", at=at | {"axial_stress": 45}, to=to)
    with_more = formation.predict(["impedance_p", "phi_c"], at=at, to=to)[: len(plain)]
    among_others = formation.predict(
        "impedance_p", at=at | {"porosity": [0.32, 0.1], "pore_pressure": [20, 15]}, to=to
    )
    for other in (spelled, with_more, among_others[: len(plain)]):
        np.testing.assert_allclose(other[numbers], plain[numbers], rtol=1e-9)


def test_a_new_plug_has_the_porosity_that_was_asked_for(formation):
    row = formation.predict("porosity", at={"porosity": 0.32, "pressure": 20}).iloc[0]
    assert 0.31 < row["q05"] < row["median"] < 0.32
