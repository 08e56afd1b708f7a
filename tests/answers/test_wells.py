"""Draws, second states, a well's time shift, and the way back from an observed change."""

import lasio
import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, FAULTS, PRESSURES, ROCK, cli, config, fit, outside, plug, velocity_table
from ruamel.yaml import YAML

import mcinv
from mcinv import figures, forward

BRINE = {"K_fluid": 2.6, "fluid_density": 1.03}
GAS = {"K_gas": 0.1, "gas_density": 0.65}
DEEP = {"confining_pressure": 45, "pore_pressure": 20}
WELL = FAULTS / "well.las"


@pytest.fixture(scope="module")
def formation(tmp_path_factory):
    return mcinv.study(CONFIGS / "reservoir.yaml", tmp_path_factory.mktemp("well") / "j.h5", progress=False)


@pytest.fixture(scope="module")
def rock():
    return fit(plug().assign(porosity=0.15))


def substituted(vp, vs, density, porosity, mineral, before, after, gains=(1.0, 1.0)):
    """Gassmann as the textbooks write it. The fluids are (modulus, density), and the gains the frame's."""
    shear, bulk, ratio = density * vs**2, density * (vp**2 - 4 / 3 * vs**2), porosity * mineral / before[0]
    dry = gains[0] * (bulk * (ratio + 1 - porosity) - mineral) / (ratio + bulk / mineral - 1 - porosity)
    bulk = dry + (1 - dry / mineral) ** 2 / (
        porosity / after[0] + (1 - porosity) / mineral - dry / mineral**2
    )
    return np.sqrt((bulk + 4 / 3 * gains[1] * shear) / (density + porosity * (after[1] - before[1])))


def test_predict_is_the_summary_of_its_draws_and_a_draw_is_one_rock(rock, formation):
    for asked in (rock, formation):
        draws = asked.predict_draws(["vp", "K", "mu", "density"], at={"pressure": [10, 30]})
        assert draws["vp"].dims == ("sample", "state", "draw") and draws["vp"].attrs["units"] == "km/s"
        np.testing.assert_allclose(draws["density"] * draws["vp"] ** 2, draws["K"] + 4 / 3 * draws["mu"])
        change = asked.predict("vp", at={"pressure": 10}, to={"pressure": 30}).iloc[0]
        rise = (draws["vp"].isel(state=1) - draws["vp"].isel(state=0)).values
        np.testing.assert_allclose(
            np.quantile(rise, [0.5, 0.05, 0.95]), change[["median", "q05", "q95"]].tolist()
        )


def test_by_is_to_less_at_and_a_signed_to_asks_which_is_meant(rock):
    pd.testing.assert_frame_equal(
        rock.predict("vp", at=DEEP, by={"pore_pressure": "-50 bar"}),
        rock.predict("vp", at=DEEP, to={"pore_pressure": 15}),
    )
    assert (
        "--by pore_pressure=5"
        in cli(
            "predict", rock.path, "--at", "confining_pressure=45", "--to", "pore_pressure=+5", status=2
        ).stderr
    )


def test_states_are_crossed_unless_rows_are_asked_for(rock):
    at, to = (
        pd.DataFrame({"confining_pressure": [30, 40], "pore_pressure": [5, 10]}),
        {"pore_pressure": [6, 12]},
    )
    assert rock.predict_draws("vp", at=at, to=to).sizes["state"] == 8
    paired = rock.predict_draws("vp", at=at, to=to, rows=True)
    assert paired["confining_pressure"].values.tolist() == [30, 40]
    assert paired["to_pore_pressure"].values.tolist() == [6, 12]


def test_many_states_get_the_answers_of_few(rock):
    pressures = np.linspace(1, 70, 150)
    many, few = (
        rock.predict("vp", at={"pressure": each}, by={"pressure": 3})
        for each in (pressures, pressures[[0, -1]])
    )
    pd.testing.assert_frame_equal(many[many["pressure [MPa]"].isin([1, 70])].reset_index(drop=True), few)


def test_an_uncertain_state_is_the_mixture_of_its_values(rock):
    def draws(**to):
        return rock.predict_draws("vp", at=DEEP | BRINE, to=GAS | to)["vp change"].values

    for uncertain, values in (
        (
            {"gas_saturation": "0.2..0.6", "mixing": "patchy"},
            {"gas_saturation": np.linspace(0.21, 0.59, 20), "mixing": "patchy"},
        ),
        (
            {"gas_saturation": 0.3, "mixing": "either"},
            {"gas_saturation": 0.3, "mixing": ["uniform", "patchy"]},
        ),
    ):
        cuts = np.quantile(draws(**values), [0.1, 0.5, 0.9])
        assert [(draws(**uncertain) < cut).mean() for cut in cuts] == pytest.approx(
            [0.1, 0.5, 0.9], abs=0.025
        )


def test_a_formation_carries_a_depth_and_refuses_another_rock(formation):
    log = pd.DataFrame(
        {"DEPT": [2000, 2001, 2002], "PHIE": [0.15, -999.25, 0.1], "VSH": [0.1, 0.1, 0.85], "pressure": 20}
    )
    rows = formation.predict("vp", at=log)
    assert rows["depth [m]"].tolist() == [2000, 2001, 2002] and np.isfinite(rows["median"]).tolist() == [
        True,
        False,
        False,
    ]
    assert "missing" in rows["note"][1] and "not that of this formation" in rows["note"][2]


def test_a_formation_follows_a_load_path(formation):
    rows = formation.predict(
        "vp", at=DEEP | {"porosity": 0.15}, by={"pore_pressure": -5}, path="uniaxial_strain"
    )
    assert -5 < rows.set_index("quantity")["median"]["horizontal stress change"] < -1


def test_an_undrained_pore_pressure_follows_skempton(rock):
    at = DEEP | BRINE | {"K_mineral": 37}
    rise = rock.predict_draws("vp", at=at, by={"confining_pressure": 0.01}, path="undrained")[
        "pore pressure change"
    ]
    pores = 1 / rock.predict_draws("K", at={"pressure": 25})["K"] - 1 / 37
    np.testing.assert_allclose(
        rise.values / 0.01, pores.values / (pores.values + 0.15 * (1 / 2.6 - 1 / 37)), rtol=1e-3
    )


@pytest.mark.parametrize("name", ["well", "alma_3"])
def test_with_no_change_of_pressure_it_is_gassmann_down_the_log(formation, name):
    path = WELL if name == "well" else outside("alma_3.las")
    titles, per_slowness = (
        (["DT", "DTS", "RHOB", "PHIE"], 304.8) if name == "well" else (["DT4P", "DT4S", "RHOB", "NPOR"], 1000)
    )
    vp, vs, density, porosity = (log := lasio.read(path).df())[titles].to_numpy().T
    with np.errstate(all="ignore"):
        vp, vs, density = per_slowness / vp, per_slowness / vs, density / (1 if name == "well" else 1000)
        expected = 100 * (substituted(vp, vs, density, porosity, 37, (2.6, 1.03), (0.9, 0.8)) / vp - 1)
    answer = formation.time_lapse(
        path, at=BRINE | {"K_mineral": 37}, to={"K_fluid": 0.9, "fluid_density": 0.8}
    )
    rows = answer.rows.query("quantity == 'vp relative change'")
    kept = np.isfinite(rows["median"].to_numpy())
    assert kept.sum() > 200 and rows["depth"].tolist() == log.index.tolist()
    np.testing.assert_allclose(rows["median"][kept], expected[kept], atol=1e-6)
    shift = 2 * 0.1524 * ((1 / (1 + expected / 100) - 1) / vp)[kept].sum()
    assert answer.totals.set_index("quantity")["median"]["time_shift"] == pytest.approx(shift, rel=1e-4)


def test_a_log_reads_the_same_upside_down_in_feet_and_as_a_table(formation, tmp_path):
    def shift(log):
        at = BRINE | {"confining_pressure": "22 MPa/km", "pore_pressure": "0.1 MPa + 10 MPa/km"}
        return (
            formation.time_lapse(log, at=at, by={"pore_pressure": 5}, top=1990, base=2050)
            .totals.iloc[0, 2:]
            .tolist()
        )

    table = lasio.read(WELL).df().reset_index()[::-1].fillna(-999.25)
    table.assign(DEPT=table["DEPT"] / 0.3048).rename(columns={"DEPT": "DEPT [F]"}).to_csv(
        tmp_path / "log.csv", index=False
    )
    assert shift(tmp_path / "log.csv") == pytest.approx(shift(WELL), rel=1e-3)
    assert shift(lasio.read(WELL).df()) == shift(WELL) and shift(WELL)[1] > 0


def test_thinner_beds_narrow_the_time_shift_and_the_stress_factor_scales_it(formation):
    def shift(**options):
        return formation.time_lapse(WELL, at=DEEP | BRINE, by={"pore_pressure": 5}, **options).totals.iloc[0]

    thin, thick, halved = (
        shift(correlation_length=0.1),
        shift(correlation_length=1000),
        shift(correlation_length=0.1, stress_factor=0.5),
    )
    assert thin["q95"] - thin["q05"] < 0.7 * (thick["q95"] - thick["q05"])
    assert halved["median"] == pytest.approx(thin["median"] / 2, rel=0.05)
    assert shift(correlation_length=0.1, path="uniaxial_strain")["median"] > 0


def test_the_commands_write_a_log_and_their_figures(formation, tmp_path):
    at = [f"--at={name}={value}" for name, value in (DEEP | BRINE).items()]
    gas = [f"--to={name}={value}" for name, value in GAS.items()]
    said = cli(
        "time-lapse",
        formation.path,
        WELL,
        *at,
        *gas,
        "--to=gas_saturation=0.2..0.6",
        "-o",
        tmp_path / "o.las",
        "--figure",
        tmp_path / "t.png",
    ).stdout
    written = lasio.read(tmp_path / "o.las")
    assert "not this formation" in said and len(written["DIP"]) == 525 and np.isnan(written["DIP"][10])
    assert "time_shift" in said and np.nanmax(written["TSHIFT_Q05"]) > 0
    unknown = ["--unknown=pore_pressure=15,35", "--unknown=gas_saturation=0,0.8"]
    said = cli(
        "invert",
        formation.path,
        "--observed=impedance_p=-4%,0.5%",
        *at,
        *gas,
        *unknown,
        "--figure",
        tmp_path / "i.png",
    ).stdout
    assert "gas_saturation" in said and (tmp_path / "i.png").exists()
    assert (
        "only the log's depth"
        in cli(
            "predict",
            formation.path,
            "vp",
            "--at-table",
            WELL,
            "--at=pressure=20",
            "--csv",
            tmp_path / "p.csv",
        ).stderr
    )
    assert (
        "cannot"
        in cli(
            "time-lapse", formation.path, tmp_path / "none.las", *at, "--by=pore_pressure=1", status=2
        ).stderr
    )


def test_the_intervals_of_invert_hold_the_truth_nine_times_in_ten():
    result = fit(plug().assign(porosity=0.15), sampler={"draws": 100, "target_ess": 100})
    count, rng, names = 40, np.random.default_rng(1), ["impedance_p", "vs"]
    unknown = {"pore_pressure": (15, 40), "gas_saturation": (0, 0.8)}
    truths, to = (
        {name: rng.uniform(*ends, count) for name, ends in unknown.items()},
        GAS | {"mixing": "patchy"},
    )
    draws, inside = result.predict_draws(names, at=DEEP | BRINE, to=to | truths, rows=True), []
    for n in range(count):
        changes = [draws[f"{name} relative change"].values[0, n, 9 * n] / 100 for name in names]
        observed = {
            name: (change + 0.002 * rng.standard_normal(), 0.002)
            for name, change in zip(names, changes, strict=True)
        }
        for row in result.invert(observed, at=DEEP | BRINE, to=to, unknown=unknown).itertuples():
            inside.append(row.q05 < truths[row.quantity][n] < row.q95)
    assert abs(np.mean(inside) - 0.9) < 3 * np.sqrt(0.09 / len(inside))


def test_one_observed_change_cannot_separate_pressure_from_gas(rock):
    at, to = DEEP | BRINE | {"K_mineral": 37}, GAS | {"mixing": "patchy"}
    unknown = {"pore_pressure": (20, 43), "gas_saturation": (0, 0.8)}
    rows = rock.invert({"impedance_p": (-0.06, 0.002)}, at=at, to=to, unknown=unknown)
    assert all("cannot separate" in note for note in rows["note"])
    assert figures.trade_off(rows).axes[0].get_ylim() == (0, 0.8)
    assert rock.invert({"impedance_p": (0.5, 0.002)}, at=at, to=to, unknown=unknown)["median"].isna().all()


def test_stress_change_takes_lists_and_a_named_fluid_and_says_that_it_holds_the_fluid(rock):
    at = {"pressure": 25, "pore_pressure": 20, "temperature": 70, "fluid": "brine"}
    rows = rock.stress_change("vp", at=at, observed=[-0.01, -0.02], error=0.001)
    assert rows["median"][1] < rows["median"][0] < 0 and "holds the fluid fixed" in rows["note"][0]


def simulated_shift(seed):
    """A formation whose crack porosity scatters from plug to plug, and alike from bed to bed."""
    rng = np.random.default_rng(seed)

    def moduli(pressures):
        return forward.stress_sensitivity(
            pressures, **ROCK | {"phi_c0": 3e-4 * np.exp(0.3 * rng.standard_normal())}
        )

    plugs = [velocity_table(*moduli(PRESSURES), name=f"p{n}", seed=100 * seed + n) for n in range(6)]
    sampler = {"draws": 125, "target_ess": 100}
    study = mcinv.study(config(pd.concat(plugs), study={"population": {}}, sampler=sampler), progress=False)
    gains = np.repeat(
        [after / before for before, after in (np.transpose(moduli(np.array([25.0, 12]))) for _ in range(4))],
        10,
        0,
    )
    log = pd.DataFrame(
        {"depth": 2000.0 + np.arange(40), "vp": 4.3, "vs": 2.6, "density": 2.4, "porosity": 0.15}
    )
    true = 2 * (1 / substituted(4.3, 2.6, 2.4, 0.15, 37, (2.6, 1.03), (2.6, 1.03), gains.T) - 1 / 4.3).sum()
    total = study.time_lapse(log, at=DEEP | BRINE | {"K_mineral": 37}, by={"pore_pressure": 13}).totals.iloc[
        0
    ]
    return total["q05"] < true < total["q95"]


def test_the_time_shift_holds_the_truth_nine_times_in_ten():
    assert np.mean([simulated_shift(seed) for seed in range(25)]) > 0.9 - 2.5 * np.sqrt(0.09 / 25)


def test_a_study_asks_what_a_prediction_leans_on_and_what_would_narrow_it():
    table, asked = plug().assign(porosity=0.15), {"quantities": ["impedance_p"], "at": DEEP | BRINE}
    by_fluid = asked | {"to": GAS | {"gas_saturation": 0.4}}
    (row,) = (
        mcinv.study(config(table, study={"sensitivity": by_fluid}), progress=False)
        .tables["sensitivity"]
        .itertuples()
    )
    assert (
        row.quantity == "impedance_p relative change"
        and row.leans_on.startswith("K_mineral")
        and row.verdict != "data-led"
    )
    candidates = {"low": {"pressure": [2, 4, 6, 8]}, "about it": {"pressure": [10, 15, 20, 25, 30]}}
    design = asked | {"by": {"pore_pressure": 10}, "candidates": candidates, "simulations": 5}
    low, about = mcinv.study(config(table, study={"design": design}), progress=False).tables["design"][
        "median"
    ]
    assert about < 0.7 * low


def test_the_exported_cases_lie_round_the_median_change_within_their_stated_error(formation):
    document = YAML(typ="safe").load(cli("export", formation.path, "--to", "macbeth").stdout)
    rise = formation.predict("K", at={"pressure": 20}, to={"pressure": 40}).iloc[1]
    for case, level in (("low", "q05"), ("middle", "median"), ("high", "q95")):
        law = document["cases"][case]["bulk_modulus"]
        low, high = 1 + law["E"] * np.exp(-np.array([20, 40]) / law["P_M_MPa"])
        allowed = document["cases"][case]["largest_error_of_a_change_percent"] / 100 + 0.05
        assert 100 * (low / high - 1) == pytest.approx(rise[level], rel=allowed)


def test_arviz_gets_a_variable_for_each_column_and_the_groups_of_the_prior(rock):
    data = next(iter(rock)).to_arviz()
    np.testing.assert_allclose(data.observed_data["vs"], plug()["vs [km/s]"])
    assert {"y", "vp", "vs"} == set(data.prior_predictive) == set(data.posterior_predictive)
    roughness = np.log(data.posterior["spectrum_roughness"].values) / 0.55
    np.testing.assert_allclose(
        data.log_prior["spectrum_roughness"], -0.5 * roughness**2 - np.log(0.55 * np.sqrt(2 * np.pi))
    )
