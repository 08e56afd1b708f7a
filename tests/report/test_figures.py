import numpy as np
import pandas as pd
import pytest
from experiments import AWKWARD_NAMES, BRINE, VELOCITIES
from helpers import CONFIGS, cli, fit

import mcinv
from mcinv import figures
from mcinv.report import charts, data_charts, model_charts


def test_saved_figures_stay_in_their_folder(awkward, tmp_path):
    cli(
        "report",
        awkward.path,
        "-o",
        tmp_path / "r.html",
        "--figures",
        tmp_path / "figures",
        "--format",
        "svg",
        "--sample",
        AWKWARD_NAMES[3],
        "--sample",
        AWKWARD_NAMES[2],
    )
    assert {path.name for path in tmp_path.iterdir()} == {"r.html", "figures"}
    assert len(list((tmp_path / "figures").glob("*.svg"))) == 2 + 2 * 6


def assert_nothing_is_cut_off(figure):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    drawn = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
    assert (
        drawn.x0 >= 0
        and drawn.y0 >= 0
        and drawn.x1 <= figure.get_figwidth()
        and drawn.y1 <= figure.get_figheight()
    )


@pytest.mark.parametrize(
    ("name", "particular"),
    [
        ("monterey", ["anisotropy", "angles", "spectrum"]),
        ("kuster_toksoz", ["spectrum"]),
        ("cole_cole", ["dispersion"]),
        ("triaxial", ["anisotropy", "spectrum"]),
        ("static", ["static", "spectrum"]),
        ("master_curve", ["dispersion"]),
        ("transport", []),
    ],
)
def test_every_figure_draws_whole(example, name, particular, tmp_path):
    result = example(name)
    sample = next(iter(result))
    for figure in ("fit", "residuals", "prior_and_posterior", "corner", "ranks", *particular):
        assert_nothing_is_cut_off(getattr(figures, figure)(sample))
    assert_nothing_is_cut_off(figures.intervals(result))
    figures.fit(sample).savefig(tmp_path / "fit.pdf")
    with pytest.raises(mcinv.InputError, match="has no"):
        (figures.dispersion if "spectrum" in particular else figures.spectrum)(sample)


def fit_chart(result):
    return data_charts.fit(result._stored.posterior(0))


def test_a_true_triaxial_test_is_drawn_by_load_path(example):
    chart = fit_chart(example("triaxial"))
    lines = [layer for layer in chart.panels[1].layers if layer.kind == "line"]
    # Three waves, each under pressure and under a load along each axis.
    assert sorted(len(line.x) for line in lines) == [3] * 9 + [5] * 3
    assert all((np.diff(line.x) > 0).all() for line in lines)
    assert "load path" in chart.caption(with_letters=True)


def test_the_readings_of_one_state_stand_apart_and_their_caption_has_no_line():
    shale = pd.read_csv(VELOCITIES).query("sample == 6")[:1].assign(**{"density [g/cm3]": 2.2})
    chart = fit_chart(fit(shale, {"name": "elastic", "symmetry": "ti"}))
    places = [layer.x.item() for layer in chart.panels[0].layers if layer.kind == "intervals"]
    assert len(set(places)) == len(places) > 1
    assert "A bar" in (caption := chart.caption(with_letters=True)) and "line" not in caption.lower()


def test_the_anisotropy_figure_has_the_measured_parameters_and_the_level_without_cracks(monterey):
    rows = pd.read_csv(VELOCITIES).query("sample == 6").rename(columns=lambda title: title.split(" [")[0])
    panels = model_charts.anisotropy(monterey._stored.posterior(monterey.samples.index("6"))).panels
    epsilon, gamma, delta = ({layer.kind: layer for layer in panel.layers} for panel in panels)
    assert epsilon["points"].y == pytest.approx((rows.vp_90**2 / rows.vp_0**2 - 1) / 2)
    assert gamma["points"].y == pytest.approx((rows.vsh_90**2 / rows.vs_0**2 - 1) / 2)
    weak = 4 * (rows.vp_45 / rows.vp_0 - 1) - (rows.vp_90 / rows.vp_0 - 1)
    assert delta["points"].y == pytest.approx(weak, abs=0.02)
    intrinsic = np.median(monterey["6"].posterior["epsilon_intrinsic"])
    assert epsilon["dashed"].y == pytest.approx(intrinsic, abs=0.02)


def test_hovering_gives_the_value_as_typed_and_dry_data_keep_one_colour():
    runs = pd.read_csv(CONFIGS / "data" / "dry_and_wet.csv")[::-1]
    runs["vp [ft/s]"] = (runs.pop("vp [km/s]") / 0.0003048).round()
    result = fit(runs, fluid=BRINE | {"substitution": "unrelaxed"})
    layers = [layer for layer in data_charts.fit(result._stored.posterior(0)).panels[0].layers if layer.notes]
    assert {layer.colour for layer in layers if "dry" in layer.name} == {charts.DRY}
    hovered = " ".join(note for layer in layers for note in layer.notes)
    assert "km/s" in hovered and all(f"has {typed:.0f} ft/s" in hovered for typed in runs["vp [ft/s]"])
