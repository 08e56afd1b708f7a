"""The manual's walks through the product are run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import CONFIGS, ROOT, cli

STEP = re.compile(r"^    mcinv ((?:.*\\\n)*.*)$|^```python\n((?s:.*?))^```$", re.MULTILINE)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/reservoir.md", "docs/tables.md"])
def test_its_commands_and_python_run(page, tmp_path):
    shutil.copy(CONFIGS / "data" / "sandstones.csv", tmp_path / "plugs.csv")
    # `make test` has just run the demo, which is the slowest.
    steps = [
        step for step in STEP.findall((ROOT / page).read_text(encoding="utf-8")) if "monterey" not in step[0]
    ]
    assert steps
    for command, python in steps:
        if command:
            cli(*shlex.split(command.replace("\\\n", " "), comments=True), cwd=tmp_path)
        else:
            subprocess.run([sys.executable, "-c", python], cwd=tmp_path, check=True, capture_output=True)


def test_every_link_leads_to_a_page_and_a_heading():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert heading in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in titles], (
                    page.name,
                    heading,
                )
