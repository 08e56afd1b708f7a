import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, PRESSURES, ROCK, assert_recovers, config, fit, plug
from scipy import integrate, special

import mcinv
from mcinv.models.kernel import State
from mcinv.physics.closure import open_porosity, stretch_of
from mcinv.problem import Plan
from mcinv.vocabulary.columns import measurement

FACTORS = {"static_crack_factor": 2.5, "static_frame_factor": 1.15}
CLOSED = 1 - np.exp(-ROCK["theta_c"] / ROCK["K_drys"] / 1000 * PRESSURES)
STIFF = PRESSURES * (1 - ROCK["slope_K"] * PRESSURES / 2) / ROCK["K_drys"] / 1000
VOLUME = 1.15 * STIFF + 2.5 * ROCK["phi_c0"] * CLOSED


@pytest.fixture(scope="module")
def gauged():
    return fit(CONFIGS / "data" / "strain.csv")


def law(table, model, values, name, states):
    problem = Plan.read(config(table, model)).problem(0)
    rows, measured = (
        problem.parameter_rows({key: np.array([value]) for key, value in values.items()}),
        measurement(name),
    )
    design = [(problem.model.on_plug(state, measured), [problem.probe(measured)]) for state in states]
    return problem.predict(rows, problem.model.design(design))[1 : 1 + len(states), 0]


@pytest.mark.parametrize("shape", [0.3, 0.65, 1, 1.8])
def test_the_open_porosity_is_the_incomplete_gamma_function(shape):
    closing = np.append(0, np.geomspace(1e-4, 1e5, 200))
    with np.errstate(divide="ignore"):
        ours = open_porosity(closing, stretch_of(shape))
    exact = special.gammaincc(1 / shape, (special.gamma(1 + 1 / shape) * closing) ** shape)
    np.testing.assert_allclose(ours, exact, atol=1e-8)


@pytest.mark.parametrize("closure", ["exponential", "stretched"])
@pytest.mark.parametrize("symmetry", ["isotropic", "ti"])
def test_strain_is_the_integral_of_the_static_compliance(symmetry, closure):
    table = (
        plug()
        .rename(columns={"vp [km/s]": "vp_0 [km/s]", "vs [km/s]": "vs_0 [km/s]"})
        .assign(strain_volume=VOLUME)
    )
    model, values = (
        {"name": "stress_sensitivity", "symmetry": symmetry, "closure": closure},
        FACTORS | {"theta_c": 1500.0},
    )
    pressures = 40 * np.linspace(0, 1, 801) ** 3
    with np.errstate(all="ignore"):
        bulk = law(table, model, values, "K_static", [State(p, p, p) for p in pressures])
    strain = law(table, model, values, "strain_volume", [State(40, 40, 40)])
    assert strain[0] == pytest.approx(integrate.trapezoid(1e-3 / bulk, pressures), rel=1e-4)


def test_under_an_axial_load_the_strains_give_the_static_young_modulus_and_poisson_ratio():
    table = plug().assign(**{"axial_stress [MPa]": PRESSURES + 5, "strain_axial": VOLUME})
    states = [State(10, 10, axial) for axial in (29.99, 30.01)]
    axial, radial = (
        np.diff(law(table, "stress_sensitivity", FACTORS, f"strain_{way}", states))[0]
        for way in ("axial", "radial")
    )
    young, poisson = (
        law(table, "stress_sensitivity", FACTORS, name, [State(10, 10, 30)])[0]
        for name in ("E_static", "nu_static")
    )
    assert (0.02e-3 / axial, -radial / axial) == pytest.approx((young, poisson), rel=1e-5)


def test_the_example_recovers_its_rock_and_predicts_what_was_not_measured(gauged):
    assert_recovers(gauged["S1"], FACTORS | {"theta_c": 1800, "phi_c0": 3e-4})
    found = gauged.predict(["K_static", "K_static_ratio", "strain_volume"], at={"pressure": 10}).set_index(
        "quantity"
    )
    cracks, rest = 1800 * 3e-4 * np.exp(-1.125), 0.99
    truths = [16 / (1.15 * rest + 2.5 * cracks), (rest + cracks) / (1.15 * rest + 2.5 * cracks)]
    truths.append(1.15 * 10 * 0.995 / 16e3 + 2.5 * 3e-4 * (1 - np.exp(-1.125)))
    assert (found.q05 < truths).all() and (found.q95 > truths).all() and (found.q95 < 1.6 * found.q05).all()
    assert found.rock.str.startswith("static, drained").all()


def test_the_r_factor_takes_the_static_strain(gauged):
    found = gauged.predict(["vp", "strain_axial"], at={"pressure": 20}, to={"pressure": 30}).set_index(
        "quantity"
    )
    assert "static compliance" in found.note["vp R factor"]
    expected = found["median"]["vp relative change"] / 100 / found["median"]["strain_axial change"]
    assert found["median"]["vp R factor"] == pytest.approx(expected, rel=0.05)


def test_a_static_modulus_from_velocities_alone_says_that_it_rests_on_priors(sandstone):
    found = sandstone.predict(["E_static", "E"], at={"pressure": 5})
    assert "only their priors" in found.note[0] and found["median"][0] < found["median"][1]
    assert found.q95[0] / found.q05[0] > 1.5


def test_a_porosity_that_falls_is_fitted_and_gives_the_cracks_volume():
    lost = 2.5 * ROCK["phi_c0"] * CLOSED + 0.85 * 1.15 * STIFF - PRESSURES / 37e3
    table = plug().assign(**{"porosity [%]": 100 * (0.15 - lost)})
    result = fit(
        table, priors=FACTORS | {"K_mineral": 37}, noise={"porosity": {"scatter": 1e-6}, "model_error": 0}
    )
    assert_recovers(result["a"], {"phi_c0": ROCK["phi_c0"]})
    assert np.std(np.log(result["a"].posterior["phi_c0"])) < 0.03


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        ("Volumetric strain (%)", 100),
        ("εv [µε]", 1e6),
        ("vol strain (mm/m)", 1e3),
        ("strain_volume", 1),
        ("strain_volume [%]", -100),
    ],
)
def test_strain_is_read_in_any_unit_and_sign(title, scale):
    plan = Plan.read(config(plug().assign(**{title: scale * VOLUME})))
    np.testing.assert_allclose(plan.table.rows.numbers["strain_volume"], VOLUME)
    assert any("extension" in note for note in plan.notes) == (scale < 0)


@pytest.mark.parametrize(
    ("columns", "model", "said"),
    [
        ({"Axial strain": 1e6 * VOLUME}, "stress_sensitivity", "left unread"),
        ({"Static E (GPa)": 20 + VOLUME}, {"name": "stress_sensitivity", "form": "velocity"}, "is static"),
        ({"strain_volume": VOLUME}, "empirical", "is static"),
        (
            {"strain_volume": VOLUME, "Pc [MPa]": 70, "Pp [MPa]": 70 - PRESSURES, "pressure [MPa]": np.nan},
            {"name": "stress_sensitivity", "closure": "exponential"},
            "pore pressure varies",
        ),
    ],
)
def test_static_data_that_are_not_fitted_are_named(columns, model, said):
    plan = Plan.read(config(plug().assign(**columns), model))
    assert [each.name for each in plan.measurements] == ["vp", "vs"] and said in " ".join(plan.notes)


def test_a_gauge_narrows_phi_c0_only_with_the_crack_factor_known():
    candidates = {"none": {}, "free": {"columns": ["vp", "vs", "strain_volume"]}}
    candidates["known"] = candidates["free"] | {"priors": {"static_crack_factor": 2}}
    noise = {"model_error": 0}
    study = {"design": {"simulations": 8, "quantities": ["phi_c0"], "candidates": candidates}}
    none, free, known = mcinv.study(config(plug(), study=study, noise=noise), progress=False).tables[
        "design"
    ]["median"]
    assert known < 0.85 * free and free < 1.1 * none


def test_a_simulated_gauge_reads_back():
    template = plug().assign(strain_axial=np.nan, **{"K_static [GPa]": np.nan})
    data, _ = mcinv.simulate(config(template), ROCK | FACTORS, noise=False)
    np.testing.assert_allclose(data["strain_axial [-]"], VOLUME / 3)
    assert len(Plan.read(config(pd.DataFrame(data))).measurements) == 4
