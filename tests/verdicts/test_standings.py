"""One standing for each sample, and what follows from it."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, FAULTS, PRESSURES, cli, config, fit, plug, subjects, write_job
from ruamel.yaml import YAML

import mcinv
from mcinv import figures
from mcinv.answers.simulate import simulate_problem
from mcinv.compiled.random import named_seed, new_stream
from mcinv.posterior.prior_draws import possible_prior
from mcinv.problem import Plan
from mcinv.report import data_charts
from mcinv.store.export import replacing
from mcinv.vocabulary.standings import standing_of
from mcinv.vocabulary.wording import interval


def fault(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        return mcinv.run(FAULTS / f"{name}.yaml", progress=False)


def slipped(name="slip", row=-1, factor=1.06, seed=3):
    table = plug(name, seed)
    table.loc[table.index[row], "vp [km/s]"] *= factor
    return table


@pytest.fixture(scope="module")
def mixed():
    """A sound plug, one with a slip, one with only Vp, and one with a single row."""
    only_vp = plug("one wave", 1).assign(**{"vs [km/s]": np.nan})
    return fit(pd.concat([plug("sound"), slipped(), only_vp, plug("short")[:1]]))


def test_each_sample_has_one_standing_and_the_counts_add_up(mixed):
    standings = [sample.standing for sample in mixed]
    assert standings == ["use", "mend", "use in part", "do not use"]
    assert repr(mixed).startswith("4 samples: 1 use, 1 use in part, 1 mend, 1 do not use.")
    assert list(mixed._file.read("diagnostics/standing")) == standings
    assert "Only one wave" in mixed["one wave"].advice


def test_only_usable_samples_have_measured_values_and_latent_rows_come_last(mixed):
    table = mixed.summary().set_index(["sample", "quantity"])["measured"]
    assert table.dtype == bool and table["sound"][["theta_c", "phi_c0", "K_drys"]].all()
    assert not table["slip"].any() and not table["short"].any()
    assert table["one wave", "D"] and not table["one wave", "mu_drys"]
    is_latent = table["sound"].index.str.startswith("latent_")
    assert is_latent.any() and list(is_latent) == sorted(is_latent) and not table["sound"][is_latent].any()


def test_following_the_advice_mends_the_sample(mixed):
    line = re.search(r"`(exclude: .*?)`", mixed["slip"].advice)[1]
    mended = fit(pd.concat([plug("sound"), slipped()]), data=YAML(typ="safe").load(line))
    assert mended["slip"].standing == "use"
    assert len(mended["slip"]._stored.plan.problem(1).points) == 2 * len(PRESSURES) - 1


def test_a_misfit_counts_by_how_far_it_moves_the_result():
    verdicts = [("misfit_point", "vp at 5 MPa", "")]
    words = [standing_of("ok", verdicts, ["theta_c"], shift).word for shift in (0.1, 1.0, np.nan)]
    assert words == ["use", "mend", "mend"]


def test_a_slip_in_the_last_reading_is_named_and_not_its_neighbour():
    assert all(subjects(sample, "misfit_point") == ["vp at 60 MPa"] for sample in fault("last_vp_high"))


@pytest.mark.parametrize("factor", [0.93, 1.06])
def test_a_slip_in_the_first_reading_is_named(factor):
    (sample,) = fit(slipped(row=0, factor=factor))
    assert subjects(sample, "misfit_point") == ["vp at 2 MPa"] and sample.standing == "mend"


def test_a_miss_of_no_consequence_is_no_verdict():
    (sample,) = fault("noise_free")
    assert sample.standing == "use" and not sample.verdicts


def test_a_flat_rock_is_called_insensitive():
    (sample,) = fault("flat")
    assert "not sensitive to stress" in sample.advice and not subjects(sample, "prior_conflict")


def test_one_wave_in_another_unit_is_to_be_mended():
    table = plug()
    table["vs [km/s]"] *= 0.3048
    assert "units" in next(iter(fit(table))).advice


def test_a_value_is_not_both_in_conflict_with_its_prior_and_mostly_prior():
    (sample,) = fit(plug(), priors={"mu_top": {"lognormal": {"median": 9, "sigma": 0.05}}})
    assert subjects(sample, "prior_conflict")
    assert not {*subjects(sample, "prior_conflict")} & {*subjects(sample, "unresolved")}


def test_static_moduli_count_in_the_miss_of_the_law():
    assert mcinv.run(CONFIGS / "static.yaml", progress=False, output=None)._file.numbers("law_miss")[0] > 0.02


def test_measured_values_are_covered_nine_times_in_ten():
    count, plan = 120, Plan.read(config(plug()[1::2]))
    problem = plan.problem(0)
    rows = np.ascontiguousarray(
        possible_prior(problem.target, new_stream(named_seed(7)), 4 * count).rows[:, :count]
    )
    simulated = simulate_problem(problem, rows, np.random.default_rng(7)).numbers
    table = pd.DataFrame(simulated).assign(sample=np.repeat(np.arange(count), len(problem.rows)))
    units = {"units": {"pressure": "MPa", "velocity": "km/s", "density": "g/cm3"}}
    summary = fit(table, data=units, keep="summaries").summary()
    truths = dict(zip((each.name for each in problem.quantities), problem.values(rows), strict=True))
    summary = summary[summary["measured"] & summary["quantity"].isin(problem.model.headline)]
    true = np.array(
        [truths[name][int(n)] for n, name in zip(summary["sample"], summary["quantity"], strict=True)]
    )
    covered = ((summary["q05"] < true) & (true < summary["q95"])).groupby(summary["sample"]).mean()
    assert len(covered) > count / 2 and abs(covered.mean() - 0.9) < 3.5 * covered.sem()


def test_a_formation_names_the_plugs_that_it_leaves_out():
    table = pd.concat([*(plug(f"s{n}", n, theta_c=1400 + 60 * n) for n in range(4)), slipped()])
    study = mcinv.study(config(table, study={"population": {}}), progress=False)
    assert "slip" not in set(study.tables["pooled"]["sample"]) and "slip (mend)" in " ".join(study.statements)
    assert "slip (mend)" in study.predict("vp", at={"pressure": 20})["note"].item()


def test_the_chart_shows_what_the_other_data_predict(mixed):
    layers = data_charts.fit(mixed._stored.posterior(1)).panels[0].layers
    (predicted,) = [layer for layer in layers if layer.name == "as the rest predict"]
    assert predicted.x == 60 and predicted.y == pytest.approx(plug()["vp [km/s]"].iloc[-1], rel=0.01)


def test_a_jittering_confining_pressure_is_plotted_against_the_stress_that_varies():
    axes = figures.fit(next(iter(fault("jitter")))).axes[0]
    assert axes.get_xlabel() == "effective axial stress [MPa]"
    assert all((np.diff(line.get_ydata()) > 0).all() for line in axes.lines)


def test_theta_c_over_different_ranges_gets_a_note_and_a_common_range():
    result = fit(pd.concat([plug("a")[:-2], plug("b")[2:]]))
    assert "--pressure-range 10,30" in " ".join(repr(result).split())
    assert "10-30 MPa" in figures.intervals(result, "theta_c", pressure_range=(10, 30)).axes[0].get_xlabel()


def test_an_interval_has_one_notation():
    assert interval(2.0e-4, 0.0012) == "2.0e-4 to 1.2e-3"


def test_what_a_killed_command_left_is_removed_by_the_next(tmp_path):
    killed = replacing(tmp_path / "page.html", False)
    killed.__enter__().write_text("half")
    with replacing(tmp_path / "page.html", False) as temporary:
        temporary.write_text("whole")
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]


def test_a_damaged_fit_among_the_runs_of_a_study_is_fitted_again(tmp_path):
    job = write_job(tmp_path, plug(), "study: {sensitivity: {}}\n")
    mcinv.study(job, tmp_path / "s.h5", progress=False)
    fitted = tmp_path / "s.runs" / "fit.h5"
    fitted.write_bytes(fitted.read_bytes()[:5000])
    assert mcinv.study(job, tmp_path / "s.h5", overwrite=True, progress=False).converged


def test_letters_that_the_font_lacks_get_one_note(tmp_path):
    said = cli("check", FAULTS / "other_scripts.yaml", "--plot", tmp_path / "a.png").stderr
    assert "Warning" not in said and said.count("font") <= 1


def test_the_page_names_the_data_file_without_its_folder(tmp_path):
    result = mcinv.run(write_job(tmp_path, plug().assign(colour="red")), progress=False)
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "colour" in page and str(tmp_path) not in page
