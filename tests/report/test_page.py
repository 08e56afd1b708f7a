import contextlib
import os
import re
import shutil
import subprocess

import pytest
from experiments import AWKWARD_NAMES
from helpers import fit, plugs
from playwright.sync_api import expect, sync_playwright

from mcinv.report import writing


@pytest.fixture
def opened(tmp_path):
    """A result's page, which must ask for nothing and raise nothing."""
    if not shutil.which("chromium") and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    events = []
    with (
        sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=shutil.which("chromium"))) as browser,
    ):

        def page_of(result, address="", width=1280):
            result.report(tmp_path / "r.html")
            page = browser.new_page(viewport={"width": width, "height": 900})
            for kind in ("console", "pageerror", "dialog"):
                page.on(kind, events.append)
            page.on(
                "request",
                lambda request: request.url.startswith(("data:", "file:")) or events.append(request.url),
            )
            page.goto((tmp_path / "r.html").as_uri() + address)
            return page

        yield page_of
    assert not events


def names(page):
    return page.locator("#table tbody a").all_text_contents()


def hover(page, plot, point=0):
    """Returns the label, which Plotly may take a moment to renew."""
    marker = page.locator(f"{plot} .points path").nth(point)
    marker.scroll_into_view_if_needed()
    box = marker.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(f"{plot} .hovertext")


@pytest.mark.parametrize(
    "name",
    [
        "monterey",
        "static",
        "transport",
        "elastic",
        "kuster_toksoz",
        "cole_cole",
        "master_curve",
        "dispersive",
    ],
)
def test_each_models_page_sorts_filters_and_shows_a_sample(name, example, opened):
    page = opened(result := example(name))
    first = (
        result.summary()
        .query("quantity == @result._file.described('headline')[0]")
        .set_index("sample")["median"]
    )
    page.locator("#table th").nth(2).click()
    assert [names(page)[0], names(page)[-1]] == [first.idxmin(), first.idxmax()]
    page.fill("#filter", "no such sample")
    assert names(page) == []
    page.fill("#filter", last := result.samples[-1])
    page.get_by_role("link", name=last, exact=True).click()
    expect(page.locator("#sample h2")).to_have_text(f"Sample {last}")
    expect(page.locator("#charts .plot:not(.js-plotly-plot)")).to_have_count(0, timeout=20_000)
    assert page.locator("#charts h3").all_text_contents()[:3] == [
        "data and fit",
        "residuals",
        "prior and posterior",
    ]
    expect(hover(page, "#charts")).to_contain_text(re.compile("(line|row) "))


def test_users_text_stays_text_and_each_sample_has_its_link(awkward, opened):
    page = opened(awkward)
    assert names(page) == AWKWARD_NAMES and "θc" in page.inner_text("#table thead")
    for expected in ([1, 3, 0, 2, 4], [2, 0, 3, 1, 4]):
        page.locator("#table th").nth(2).click()
        assert names(page) == [AWKWARD_NAMES[n] for n in expected]
    page.reload()
    for n, name in enumerate(AWKWARD_NAMES[:4]):
        expect(hover(page, "#cross-plot", n)).to_contain_text(name)
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#sample h2")).to_have_text(f"Sample {name}")
    again = opened(awkward, "#" + page.url.partition("#")[2])
    expect(again.locator("#sample h2")).to_have_text(f"Sample {AWKWARD_NAMES[3]}")
    expect(hover(again, "#charts")).to_contain_text("at 2 MPa; row 25")
    assert all(words in page.inner_text("body") for words in ("compliance form", "spectrum roughness"))


def test_it_works_by_keyboard_on_a_narrow_screen_and_prints(awkward, opened):
    page = opened(awkward, width=360)
    page.locator("#attention button", has_text="failed").press("Enter")
    assert names(page) == ["lone"]
    page.select_option("#kind", "")
    page.fill("#filter", "porosity < 0.095")
    assert names(page) == ["=1+1", "lone"]
    page.locator("#table tbody a").first.press("Enter")
    expect(page.locator("#sample h2")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#verdicts")).to_contain_text("one stress state")
    page.select_option("#across", label="φc0")
    assert "φc0" in page.locator("#cross-plot .xtitle").text_content().replace("\u200b", "")
    assert page.pdf().startswith(b"%PDF")


def test_a_page_that_leaves_out_charts_says_so(opened, monkeypatch):
    monkeypatch.setattr(writing, "_MOST_CHARTED", 1)
    page = opened(fit(plugs(3)), "#sample=s2")
    expect(page.locator("#charts")).to_contain_text("Only 1 of 3 samples have charts")
    assert page.locator("#quantities tbody tr").count() > 7


def test_filters_are_understood_or_said_not_to_be(opened, awkward):
    page = opened(awkward)
    for text, count in (
        ("porosity > 12%", 2),
        ("porosity ≥ 0,15", 2),
        ("0.08 < porosity < 0.2 and θc > 1200", 1),
    ):
        page.fill("#filter", text)
        assert len(names(page)) == count and not page.inner_text("#unread"), text
    page.fill("#filter", "porosty > 0.1")
    assert "porosty" in page.inner_text("#unread")
    page = opened(awkward, "#sample=nosuch")
    assert "nosuch" in page.inner_text("#missing") and page.locator("#sample").is_hidden()


@pytest.mark.parametrize("name", ["many", "dispersive"])
def test_the_page_prints_whole(opened, example, tmp_path, name):
    if not shutil.which("pdftotext") and not os.environ.get("CI"):
        pytest.skip("needs pdftotext on the PATH")
    result = fit(plugs(70)) if name == "many" else example(name)
    page = opened(result)
    last_cell = page.locator("#table tbody tr:last-child td:last-child small").inner_text()
    page.pdf(path=tmp_path / "r.pdf", format="A4")
    text = subprocess.run(
        ["pdftotext", "-raw", tmp_path / "r.pdf", "-"], capture_output=True, text=True
    ).stdout
    assert {*result.samples} <= {*text.split()} and "".join(last_cell.split()) in "".join(text.split())
    with_rows = [sheet for sheet in text.split("\f") if "law miss" in sheet and "2-60 MPa" in sheet]
    assert all("standing" in sheet for sheet in with_rows) and (name != "many" or len(with_rows) > 1)


def test_a_standing_is_a_filter_and_long_names_keep_apart(opened):
    table = plugs(2).replace(
        {"s0": "Well 15/9-F-11 core 1 plug 20 vertical", "s1": "Well 15/9-F-11 core 1 plug 21 vertical"}
    )
    table.iloc[-1, table.columns.get_loc("vp [km/s]")] *= 1.08
    page = opened(fit(table))
    assert "exclude: [" in page.inner_text("#attention")
    assert len({*page.locator("#answer .plot").first.locator(".xtick").all_text_contents()} - {""}) == 2
    for word, number in (("use", 20), ("mend", 21)):
        page.fill("#filter", word)
        assert names(page) == [f"Well 15/9-F-11 core 1 plug {number} vertical"]
