import os
import shutil

import pandas as pd
import pytest
from helpers import CONFIGS, cli, fit, plug

import mcinv
from mcinv import figures

NAMES = ["<script>alert(1)</script>", "=1+1", "$x_{$", "../a"]


@pytest.fixture(scope="module")
def awkward():
    return fit(
        pd.concat(
            [
                plug(name, theta_c=theta).assign(porosity=theta / 1e4)
                for name, theta in zip(NAMES, (1500, 700, 3000, 1000), strict=True)
            ]
        )
    )


def test_the_page_in_a_browser(awkward, tmp_path):
    if not shutil.which("chromium") and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    awkward.report(tmp_path / "r.html")
    with sync_playwright() as playwright:
        page, events = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, events.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("data:", "file:")) or events.append(request.url),
        )
        page.goto((tmp_path / "r.html").as_uri())
        names = page.locator("#sortable tbody td:first-child").all_inner_texts
        assert names() == NAMES
        for expected in ([1, 3, 0, 2], [2, 0, 3, 1]):
            page.locator("#sortable th").nth(1).click()
            assert names() == [NAMES[n] for n in expected]
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth > 100).length")
            == 2 + 4 * 5
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert all(
            words in page.inner_text("body")
            for words in ("compliance form", "lognormal(median 1000, sigma 1.5)", "offset 1 %")
        )
        assert not events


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
        "../a",
        "--sample",
        "$x_{$",
    )
    assert {path.name for path in tmp_path.iterdir()} == {"r.html", "figures"}
    assert len(list((tmp_path / "figures").glob("*.svg"))) == 2 + 2 * 5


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
    ("example", "own"),
    [
        ("monterey", ["anisotropy", "angles"]),
        ("kuster_toksoz", ["spectrum"]),
        ("cole_cole", ["dispersion"]),
        ("triaxial", ["anisotropy"]),
    ],
)
def test_every_figure_draws_whole(example, own, tmp_path):
    result = mcinv.run(CONFIGS / f"{example}.yaml", tmp_path / "r.h5", progress=False)
    sample = next(iter(result))
    for name in ("fit", "residuals", "prior_and_posterior", "corner", "ranks", *own):
        assert_nothing_is_cut_off(getattr(figures, name)(sample))
    assert_nothing_is_cut_off(figures.intervals(result))
    figures.fit(sample).savefig(tmp_path / "fit.pdf")
    with pytest.raises(mcinv.InputError, match="has no"):
        (figures.dispersion if "spectrum" in own else figures.spectrum)(sample)
