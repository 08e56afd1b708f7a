import csv
import os
import shutil
import subprocess

import openpyxl
import pytest
from experiments import AWKWARD_NAMES
from helpers import cli, fit, plug

from mcinv.vocabulary.symbols import symbol


def test_a_row_for_each_sample_rounded_to_its_precision_with_names_as_text(awkward, tmp_path):
    for suffix in ("csv", "xlsx", "tex"):
        cli(
            "summary",
            awkward.path,
            "--paper",
            tmp_path / f"t.{suffix}",
            "--quantity",
            "theta_c",
            "--quantity",
            "phi_c0",
        )
    with open(tmp_path / "t.csv", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert (
        header[:5] == ["sample", "θc", "θc 5 %", "θc 95 %", "φc0"]
        and rows[1][0] == "'=1+1"
        and rows[4][1] == ""
    )
    exact = awkward[AWKWARD_NAMES[0]].summary().set_index("quantity").loc["theta_c"]
    assert abs(float(rows[0][1]) - exact["median"]) < (exact.q95 - exact.q05) / 12 and rows[0][1].endswith(
        "0"
    )
    _, *cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows
    assert [(row[0].value, row[0].data_type) for row in cells] == [(name, "s") for name in AWKWARD_NAMES]
    assert [cell.value for cell in cells[0][1:7]] == list(map(float, rows[0][1:7]))
    latex = (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"{\$x\_\{\$ \%\{y\} \& \textbackslash{}input}" in latex.replace(r"\allowbreak{}", "")
    assert r"{\times}10^{-4}" in latex
    assert r"\ensuremath{\theta}\textsubscript{c}: stress sensitivity." in latex
    assert "xlsx" in cli("summary", awkward.path, "--paper", tmp_path / "t.doc", status=2).stderr


@pytest.mark.parametrize(
    ("name", "printed"),
    {
        "theta_c": "θc",
        "phi_c0": "φc0",
        "theta_c_mu": "θcμ",
        "C33": "C₃₃",
        "C33_drys": "C₃₃ drys",
        "vp_45": "Vp 45°",
        "vp_45 (dry)": "Vp 45° (dry)",
        "inv_q_E": "1/Q of E",
        "M_inf": "M∞",
        "peak_inv_q_1": "peak 1/Q 1",
        "W_over_U": "W over U",
    }.items(),
)
def test_symbols_are_those_of_a_paper(name, printed):
    assert symbol(name) == printed


@pytest.mark.parametrize(
    "name", ["monterey", "kuster_toksoz", "elastic", "dispersive", "cole_cole", "awkward"]
)
def test_the_latex_table_compiles_and_fits_a4_and_letter(example, awkward, tmp_path, name):
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("needs pdflatex on the PATH")
    cli("summary", (awkward if name == "awkward" else example(name)).path, "--paper", tmp_path / "t.tex")
    needs, engine = (tmp_path / "t.tex").read_text().splitlines()[:2]
    assert "pdflatex" in engine
    for paper in ("a4paper", "letterpaper"):
        preamble = (
            rf"\documentclass{{article}}\usepackage[{paper},margin=1in]{{geometry}}" + needs.split()[-1]
        )
        (tmp_path / "p.tex").write_text(preamble + r"\begin{document}\input{t}\end{document}")
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "p"], cwd=tmp_path, capture_output=True, text=True
        )
        assert not done.returncode and "Overfull" not in done.stdout and "too large" not in done.stdout, (
            done.stdout
        )


def test_a_name_that_pdflatex_lacks_names_the_engine(tmp_path):
    cli("summary", (result := fit(plug("Образец"))).path, "--paper", tmp_path / "t.tex")
    assert result.converged and "lualatex" in (tmp_path / "t.tex").read_text().splitlines()[1]
