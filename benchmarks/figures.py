"""Redraws the manual's figures from the examples: python benchmarks/figures.py

The picture of the report needs chromium.
"""

import shutil
import tempfile
from pathlib import Path

from cases import CONFIGS, FIGURES
from playwright.sync_api import sync_playwright

import mcinv
from mcinv import figures

DRAWN = {
    "unrelaxed": figures.fit,
    "static": figures.static,
    "transport": figures.fit,
    "master_curve": figures.fit,
}


def photograph(page_file, picture):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 860})
        page.goto(page_file.as_uri(), wait_until="networkidle")
        page.screenshot(path=picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        monterey = mcinv.run(CONFIGS / "monterey.yaml", folder / "monterey.h5")
        figures.fit(monterey["9"]).savefig(FIGURES / "fit.png", dpi=100)
        monterey.report(folder / "monterey.html")
        photograph(folder / "monterey.html", FIGURES / "report.png")
        for example, draw in DRAWN.items():
            sample = next(iter(mcinv.run(CONFIGS / f"{example}.yaml", folder / f"{example}.h5")))
            draw(sample).savefig(FIGURES / f"{example}.png", dpi=100)
        trends = mcinv.study(CONFIGS / "study_trends.yaml", folder / "trends.h5")
        trends.figure().savefig(FIGURES / "trends.png", dpi=100)
