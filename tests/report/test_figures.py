import pytest
from experiments import AWKWARD_NAMES
from helpers import cli

import mcinv
from mcinv import figures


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
    ("name", "own"),
    [
        ("monterey", ["anisotropy", "angles", "spectrum"]),
        ("kuster_toksoz", ["spectrum"]),
        ("cole_cole", ["dispersion"]),
        ("triaxial", ["anisotropy"]),
        ("static", ["static", "spectrum"]),
        ("master_curve", ["dispersion"]),
        ("transport", []),
    ],
)
def test_every_figure_draws_whole(example, name, own, tmp_path):
    result = example(name)
    sample = next(iter(result))
    for figure in ("fit", "residuals", "prior_and_posterior", "corner", "ranks", *own):
        assert_nothing_is_cut_off(getattr(figures, figure)(sample))
    assert_nothing_is_cut_off(figures.intervals(result))
    figures.fit(sample).savefig(tmp_path / "fit.pdf")
    with pytest.raises(mcinv.InputError, match="has no"):
        (figures.dispersion if "spectrum" in own else figures.spectrum)(sample)
