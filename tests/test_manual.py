"""The manual's walks through the product are run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import CONFIGS, ROOT, cli
from ruamel.yaml import YAML
from shown_tables import not_printed

from mcinv.config.loading import Origin, validated

STEP = re.compile(r"^    mcinv ((?:.*\\\n)*.*)$|^```(python|yaml|text)\n((?s:.*?))^```$", re.MULTILINE)
# The code in architecture.md is the inside of a file of mcinv's.
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs" / "architecture.md"})]
SMALLEST = {"data": {"file": "plugs.csv"}, "model": {"name": "stress_sensitivity"}}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_commands_and_python_run_and_print_the_numbers_shown(page, tmp_path, request, monkeypatch):
    # A narrower terminal gets its tables in another form.
    monkeypatch.setenv("COLUMNS", "120")
    shutil.copy(CONFIGS / "data" / "sandstones.csv", tmp_path / "plugs.csv")
    shutil.copytree(CONFIGS, tmp_path / "configs")
    printed = ""
    for command, language, block in STEP.findall(page.read_text(encoding="utf-8")):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / file[1]).write_text(block, encoding="utf-8")
        elif language == "yaml":
            validated(SMALLEST | YAML(typ="safe").load(block), Origin(page))
        elif language == "python":
            (tmp_path / "shown.py").write_text(block, encoding="utf-8")
            subprocess.run([sys.executable, "shown.py"], cwd=tmp_path, check=True, capture_output=True)
        elif language == "text":
            assert not_printed(block, printed) == [], printed
        # `make test` has just run the demo, which is the slowest.
        elif "monterey.yaml" in command:
            (tmp_path / "results").mkdir()
            shutil.copy(request.getfixturevalue("monterey").path, tmp_path / "results" / "monterey.h5")
        else:
            printed = cli(*shlex.split(command.replace("\\\n", " "), comments=True), cwd=tmp_path).stdout


def test_a_shown_number_that_has_drifted_is_noticed():
    table = "sample       theta_c  standing\nrange\nA03             {}  use\n2-60 MPa  1500 to 2600"
    assert not_printed(table.format(2000), table.format(2100)) == []
    assert not_printed(table.format(2000), table.format(2000).replace("2600", "3300"))
    assert not_printed(table.format(2000), table.format(2000).replace("use", "mend"))
    rows = "quantity  median   5 %  95 %\nvp          {}  4.85  5.01"
    assert not_printed(rows.format(4.93), rows.format(4.94)) == []
    assert not_printed(rows.format(4.93), rows.format(4.99))


def test_every_link_leads_to_a_page_and_a_heading():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert heading in [
                    re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
                ], (
                    page.name,
                    heading,
                )
