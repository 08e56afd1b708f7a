"""Pores, impedances, rays and load paths, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, EXACT_LAW
from helpers import ROCK, cli, fit, isotropic, plug, subjects, ti_stiffness

import mcinv
from mcinv import forward

GASSMANN = BRINE | {"substitution": "gassmann"}


def pinned(rock, table=None, **sections):
    """A fit in which all is fixed but the scatter, so that each prediction is one known number."""
    table = plug().assign(porosity=0.15) if table is None else table
    return fit(table, priors=rock | {"K_mineral": 37}, noise=EXACT_LAW, sampler={"draws": 100}, **sections)


def medians(frame):
    return dict(zip(frame["quantity"], frame["median"], strict=True))


@pytest.fixture(scope="module")
def known():
    return pinned(ROCK)


@pytest.fixture(scope="module")
def crack_free():
    return pinned(ROCK | {"phi_c0": 0, "slope_K": 0, "slope_mu": 0})


def test_pores_impedances_and_strain(known):
    names = ["phi_c", "porosity", "vp_vs", "impedance_p", "impedance_s", "strain_volume", "strain_axial"]
    found = medians(known.predict(names, at={"pressure": 20}))
    (bulk, shear), left = forward.stress_sensitivity(20, **ROCK), 3e-4 * np.exp(-1.5 / 16 * 20)
    stiff_strain = 1e-3 * (20 - 1e-3 * 20**2 / 2) / 16
    expected = {
        "phi_c": left,
        "porosity": 0.15 - (3e-4 - left) - (0.85 * stiff_strain - 0.02 / 37),
        "vp_vs": np.sqrt(bulk / shear + 4 / 3),
        "impedance_p": np.sqrt(2.25 * (bulk + 4 / 3 * shear)),
        "impedance_s": np.sqrt(2.25 * shear),
    }
    strain = stiff_strain + 3e-4 - left
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert (found["strain_volume"], found["strain_axial"]) == pytest.approx((strain, strain / 3), rel=1e-3)


def test_an_isotropic_fit_answers_for_unequal_stresses_by_the_tensor_theory():
    result = pinned(ROCK | {"theta_c_mu": 2 / 3 * 1500 * 17 / 16, "slope_mu": 1e-3})
    stiffness = forward.stressed_stiffness(
        5, 12, 30, C_drys=isotropic(16, 17), theta_c=1500, phi_c0=[1e-4] * 3, slope=1e-3
    )
    found = result.predict(["v11", "v23", "vp_45", "C13"], at={"stress_1": 5, "stress_2": 12, "stress_3": 30})
    assert medians(found) == pytest.approx(
        {name: forward.measure(name, stiffness, 2.25) for name in found["quantity"]}, rel=1e-9
    )
    assert found["note"].str.contains("a third of the cracks lie across each axis").all()


def test_under_nearly_equal_stresses_it_is_the_fitted_law(known):
    for fluid in ({}, {"K_fluid": 2.25, "fluid_density": 1}):
        loaded = known.predict(at={"confining_pressure": 10, "axial_stress": 10.000001, **fluid})
        assert medians(loaded) == pytest.approx(
            medians(known.predict(at={"pressure": 10, **fluid})), rel=1e-7
        )


def test_uniaxial_strain_and_depletion_of_a_linear_rock(crack_free):
    modulus, lame, biot = 16 + 4 / 3 * 17, 16 - 2 / 3 * 17, 1 - 16 / 37
    at, names = {"confining_pressure": 50, "pore_pressure": 30}, ["strain_radial", "tp"]
    found = medians(crack_free.predict(names, at=at, to={"axial_stress": 60}, path="uniaxial_strain"))
    assert found == pytest.approx(
        {
            "strain_radial change": 0,
            "tp relative change": -1 / modulus,
            "strain_axial change": 0.01 / modulus,
            "horizontal stress change": 10 * lame / modulus,
        },
        abs=1e-12,
    )
    found = medians(crack_free.predict("vp", at=at, to={"pore_pressure": 20}, path="uniaxial_strain"))
    # Geertsma's compaction, and the stress path that goes with it.
    assert found["strain_axial change"] == pytest.approx(0.01 * biot / modulus)
    assert found["horizontal stress change"] == pytest.approx(-10 * biot * (1 - lame / modulus))
    found = medians(crack_free.predict("strain_volume", at=at, to={"pore_pressure": 20}))
    assert found["strain_volume change"] == pytest.approx(0.01 * biot / 16)


def test_a_ratio_is_the_straight_path_to_the_same_end(known):
    at = {"pressure": 10}
    along = medians(known.predict("vp", at=at, to={"axial_stress": 30}, path=0.4))
    straight = medians(known.predict(["vp", "strain_axial"], at=at, to={"pressure": 18, "axial_stress": 30}))
    assert {name: along[name] for name in straight} == pytest.approx(straight)
    strain = along["strain_axial change"]
    assert along["vp travel time change"] / 100 == pytest.approx(
        (1 - strain) / (1 + along["vp R factor"] * strain) - 1
    )
    same = medians(known.predict("vp", at=at, to={"pressure": 30}, path="isotropic"))
    assert same["vp R factor"] == pytest.approx(
        medians(known.predict("vp", at=at, to={"pressure": 30}))["vp R factor"]
    )


def test_a_path_through_cracks_keeps_the_sides_still_in_every_draw(sandstone):
    found = sandstone.predict(
        ["vp", "strain_radial"], at={"pressure": 5}, to={"axial_stress": 40}, path="uniaxial_strain"
    )
    rows = found.set_index("quantity")
    assert rows.loc["strain_radial change", ["q05", "q95"]].abs().max() < 1e-12
    assert 0 < rows.loc["horizontal stress change", "q05"] < rows.loc["horizontal stress change", "q95"] < 35
    printed = cli(
        "predict",
        sandstone.path,
        "vp",
        "--at",
        "pressure=5",
        "--to",
        "axial_stress=40",
        "--path",
        "uniaxial_strain",
    )
    assert "travel time" in printed.stdout


def test_the_group_velocity_of_sh_waves_lies_on_an_ellipse(exact_shale):
    draws, density = exact_shale["6"].posterior, 2.23 + 0.103 * 1.03
    ray = np.arctan(draws["C66"] / draws["C44"] * np.tan(np.radians(30)))
    speed = (density * (np.sin(ray) ** 2 / draws["C66"] + np.cos(ray) ** 2 / draws["C44"])) ** -0.5
    found = medians(
        exact_shale.predict(
            ["vsh_group", "vsh_group_angle", "vsh_30_group"], at={"pressure": 20, "angle": 30}
        )
    )
    assert list(found.values()) == pytest.approx(
        [np.median(speed), np.median(np.degrees(ray)), np.median(speed)], rel=1e-5
    )


def test_no_argument_is_ignored_in_silence(exact_shale, known):
    for name, offered in (("vs", "vsh or vsv"), ("nu", "nu_vh"), ("vp_vs", "vsh or vsv")):
        with pytest.raises(mcinv.InputError, match=offered):
            exact_shale.predict(name, at={"pressure": 20, "angle": [0, 90]})
    notes = exact_shale.predict(["vp_45", "K", "delta"], at={"pressure": 20, "angle": 10})["note"]
    assert "own angle of 45" in notes[0] and "takes no angle" in notes[1] and "takes no angle" in notes[2]
    refused = {
        "pressure would have no effect": {"at": {"pressure": 5, "stress_1": 9, "stress_2": 9, "stress_3": 9}},
        "axial_stress would have no effect": {"at": {"pressure": 5, "stress_3": 9, "axial_stress": 7}},
        "needs its end": {"at": {"pressure": 5}, "path": "isotropic"},
        "is no load path": {"at": {"pressure": 5}, "to": {"pressure": 9}, "path": "sideways"},
        "sets the horizontal stress": {"at": {"pressure": 5}, "to": {"stress_1": 9}, "path": 0.5},
        "no measured series": {"at": {"pressure": 5, "K_fluid": 1, "fluid_density": 1}, "measured": True},
    }
    for message, arguments in refused.items():
        with pytest.raises(mcinv.InputError, match=message):
            known.predict("vp", **arguments)


def test_the_r_factor_takes_the_strain_along_the_waves_own_ray(exact_shale):
    def factor(name, **angle):
        return exact_shale.predict(name, at={"pressure": 10, **angle}, to={"pressure": 20})["median"].iloc[-1]

    assert factor("vs_0", angle=90) == factor("vs_0") == factor("vs") != factor("vsv", angle=90)


def test_a_saturated_rocks_r_factor_takes_the_drained_strain_and_every_number_names_its_rock(known):
    wet = pinned(ROCK, fluid=GASSMANN)
    found = wet.predict("vp", at={"pressure": 10}, to={"pressure": 20})
    strain = medians(known.predict("strain_axial", at={"pressure": 10}, to={"pressure": 20}))[
        "strain_axial change"
    ]
    assert medians(found)["vp R factor"] == pytest.approx(medians(found)["vp relative change"] / 100 / strain)
    assert set(found["rock"]) == {"saturated, undrained"} and set(
        known.predict(at={"pressure": 9})["rock"]
    ) == {"dry"}
    assert wet.summary().query("quantity == 'K_drys'")[
        "rock"
    ].item() == "dry" and "dry, drained frame" in repr(wet)
    assert (
        "fluid_density is assumed to stay 1.03"
        in wet.predict("vp", at={"pressure": 9, "K_fluid": 0.05})["note"][0]
    )


def test_a_saturated_modulus_under_a_dry_name_is_labelled(monterey, tmp_path):
    assert set(monterey.summary().query("quantity in ('C33_drys', 'epsilon')")["rock"]) == {"saturated"}
    assert "sat. [GPa]" in repr(monterey)
    for figure in (mcinv.figures.intervals(monterey, "C33_drys"), mcinv.figures.corner(monterey["9"])):
        assert any("sat" in axes.get_xlabel() for axes in figure.axes)
    assert (
        "undrained compliance"
        in monterey.predict("vp_0", at={"pressure": 9}, to={"pressure": 20}, samples="9")["note"].iloc[-1]
    )


def test_a_prediction_says_when_it_rests_on_what_is_unresolved(monterey):
    notes = monterey.predict(["delta", "vp_0"], at={"pressure": 20}, samples="4685")["note"]
    assert "unresolved" in notes[0] and "unresolved" not in notes[1]


def test_an_uncertain_angle_widens_delta_and_is_that_angle():
    stiffness, angles = ti_stiffness(45, 30, 11, 16, 11), ("vp_0", "vp_90", "vs_0", "vsh_90")
    table = pd.DataFrame(
        [
            {"density": 2.4, "vp_45": forward.measure("vp_49", stiffness, 2.4)}
            | {name: forward.measure(name, stiffness, 2.4) for name in angles}
        ]
    )
    model, noise = (
        {"name": "elastic", "symmetry": "ti"},
        {wave: {"scatter": "0.1%", "offset": 0} for wave in ("vp", "vs")},
    )
    sure, unsure = (
        fit(table, model, noise=noise | extra)["sample"].posterior for extra in ({}, {"angle_sd": 3})
    )
    truth = forward.thomsen(stiffness)["delta"]
    assert np.quantile(sure["delta"], 0.001) > truth > np.quantile(unsure["delta"], 0.01)
    exact = fit(table, model, noise=noise | {"angle_sd": 3}, priors={"angle_45": 49})["sample"].posterior
    assert np.median(exact["delta"]) == pytest.approx(truth, abs=0.002)
    with pytest.raises(mcinv.InputError, match="oblique plug"):
        fit(plug(), noise={"angle_sd": 3})


@pytest.mark.parametrize(("nu_hv", "kind"), [(0.3, "ti_symmetry"), (0.15, "not_ti")])
def test_ti_symmetry_is_tested_where_the_data_allow(nu_hv, kind):
    table = pd.DataFrame({"E_0 [GPa]": [20], "E_90 [GPa]": 30, "nu_vh": 0.2, "nu_hv": nu_hv, "nu_hh": 0.2})
    assert subjects(fit(table, {"name": "elastic", "symmetry": "ti"})["sample"], kind) == [""]
