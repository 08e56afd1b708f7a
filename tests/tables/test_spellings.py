"""Headers that are put together, and those that their neighbours explain."""

import numpy as np
import pandas as pd
import pytest
from helpers import config, plug

from mcinv import InputError
from mcinv.problem import Plan
from mcinv.tables.columns.headers import interpret
from mcinv.tables.stresses import effective, principal_stresses

LATERAL = plug()["pressure [MPa]"].to_numpy()
UNSTRESSED = plug().drop(columns="pressure [MPa]")


def read(table, **sections):
    return Plan.read(config(table, **sections)).table


@pytest.mark.parametrize(
    ("title", "name", "condition"),
    [
        ("Vpsat (km/s)", "vp", "saturated"),
        ("VSDRY (m/s)", "vs", "dry"),
        ("PVEL (m/s)", "vp", ""),
        ("Vshear (ft/s)", "vs", ""),
        ("Estat (GPa)", "E_static", ""),
        ("Vp_H (m/s)", "vp_90", ""),
        ("Core No.", "sample", ""),
        ("Net overburden (psi)", "pressure", ""),
        ("σ'c (MPa)", "pressure", ""),
        ("P arrival (us)", "tp", ""),
        ("Angle from bedding normal (deg)", "angle", ""),
        ("Angle from bedding (deg)", None, ""),
        ("p' (MPa)", None, ""),
        ("Pressure 2 (MPa)", None, ""),
        ("PR vertical", None, ""),
        ("Vp std dev (m/s)", "vp_sd", ""),
        *((word, None, "") for word in ("Sample type", "Mode", "State", "Std dev", "Wavelength (mm)")),
    ],
)
def test_a_header_means(title, name, condition):
    assert (interpret(title).name, interpret(title).condition) == (name, condition)


@pytest.mark.parametrize(
    "stresses",
    [
        {"σ3'": 0, "σ1'": 7},
        {"σ'1": 7, "σ'2": 0, "σ'3": 0, "swapped": True},
        {"σ'3": 0, "σ'1": 7, "Pore pressure": None},
        {"σ'r": 0, "σ'v": 7},
        {"Effective radial stress": 0, "Effective axial stress": 7, "Pore pressure": None},
        {"Peff": 0, "Axial stress": 10, "Pore pressure": None},
        {"σ3": 3, "σ1": 10, "Pp": None, "σ3'": 0, "σ1'": 7},
    ],
)
def test_effective_stresses_are_the_same_however_they_are_given(stresses):
    stresses = dict(stresses)
    order = [1, 2, 0] if stresses.pop("swapped", False) else [0, 1, 2]
    columns = {f"{title} (MPa)": 3 if more is None else LATERAL + more for title, more in stresses.items()}
    found = effective(principal_stresses(read(UNSTRESSED.assign(**columns)).rows))
    assert np.allclose(found[:, order], np.column_stack([LATERAL, LATERAL, LATERAL + 7]))


def test_an_effective_stress_is_not_offered_as_a_total_one():
    columns = {"Pc (MPa)": LATERAL + 3, "Pp (MPa)": 3, "σ'v (MPa)": LATERAL + 7}
    with pytest.raises(InputError, match=r"Add the pore pressure to it, in a column `axial_stress"):
        read(UNSTRESSED.assign(**columns))


def test_a_bare_error_belongs_to_the_measurement_on_its_left(tmp_path):
    rows = "".join(f"{p},{4000 + p},40,{2400 + p},2\n" for p in LATERAL)
    (path := tmp_path / "t.csv").write_text("P (MPa),Vp (m/s),±,Vs (m/s),SD (%)\n" + rows)
    found = read(path, model="empirical").rows.numbers
    assert np.allclose(found["vp_sd"], 0.04)
    assert np.allclose(found["vs_sd"], 0.02 * found["vs"])
    with pytest.raises(InputError, match="a value and its error"):
        read(plug().assign(**{"vp [km/s]": "4.1 ± 0.04"}))


@pytest.mark.parametrize(("place", "cell"), [("vp", "ok"), ("vp", 0), ("vs", 0.03)])
def test_a_bare_error_that_holds_no_errors_or_follows_two_measurements_is_not_read(place, cell):
    table = plug()
    table.insert(table.columns.get_loc(f"{place} [km/s]") + 1, "Error", cell)
    assert not {"vp_sd", "vs_sd"} & read(table).rows.numbers.keys()


def test_a_plug_is_named_before_its_core(tmp_path):
    block = plug().drop(columns="sample").to_csv(index=False)
    (path := tmp_path / "t.csv").write_text("".join(f"Plug: {name}\nCore No: 3\n{block}\n" for name in "AB"))
    assert read(path).names == ["A", "B"]


def test_kdry_is_the_dry_run_beside_ksat():
    moduli = {"Kdry (GPa)": 10 + LATERAL / 20, "Ksat (GPa)": 20 + LATERAL / 20}
    table = plug().drop(columns=["vp [km/s]", "vs [km/s]"]).assign(**moduli)
    found = read(table, data={"group_by": "saturation"}).rows.numbers
    assert ((found["K"] > 19) == (found["saturation"] == 1)).all()


def test_two_likely_names_or_porosities_stop_nothing():
    doubled = {"Core No.": 1, "Plug No.": 2, "Open porosity (%)": 9, "Effective porosity (%)": 8}
    table = read(plug().drop(columns=["sample", "porosity [%]"], errors="ignore").assign(**doubled))
    assert len(table.names) == 1
    assert "porosity" not in table.rows.numbers


def test_a_count_below_the_averages_is_no_sample():
    closing = plug()[:2].assign(sample=["Mean", "n"])
    assert read(pd.concat([plug(), closing])).names == ["a"]
    assert read(pd.concat([plug(), plug().assign(sample="n")])).names == ["a", "n"]


def written(tmp_path, text, **sections):
    (path := tmp_path / "t.csv").write_text(text)
    return read(path, **{"model": "empirical"} | sections)


HEADING = "P (MPa),Vp (km/s)\n"
DRY, WET = ("".join(f"{p},{start + p / 200}\n" for p in LATERAL) for start in (3, 5))


@pytest.mark.parametrize(
    "layout",
    [
        f"{HEADING}Dry,\n{DRY}Water saturated,\n{WET}",
        f"Dry plugs,\n{HEADING}{DRY}Saturated,\n{WET}",
        "".join(f"Sample: {name}\nDry\n{HEADING}{DRY}\nBrine-saturated\n{HEADING}{WET}" for name in "AB"),
    ],
    ids=["sections", "above the heading", "blocks"],
)
def test_a_title_says_that_the_rows_below_are_dry_or_saturated(tmp_path, layout):
    table = written(tmp_path, layout, data={"group_by": "saturation"})
    assert len(table.names) == 2 * max(layout.count("Sample"), 1)
    assert ((table.rows.numbers["vp"] > 4.5) == (table.rows.numbers["saturation"] == 1)).all()


def test_pressures_may_stand_under_a_title(tmp_path):
    text = "Sample,Vp (m/s) at confining pressure (bar),,,\n,50,100,200,400\nA,4000,4100,4150,4170\n"
    found = written(tmp_path, text).rows.numbers
    assert (found["pressure"].tolist(), found["vp"].tolist()) == ([5, 10, 20, 40], [4, 4.1, 4.15, 4.17])


def test_a_ditto_mark_is_no_name():
    assert read(plug().assign(sample=["a", *['"'] * 7])).names == ["a"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Pressure (MPa),5,10,20\nVp (km/s),4,4.1,4.2\nVs (km/s),2,2.1,2.2\n", "Transpose"),
        ("sample,P (MPa),what,value\nA,5,Vp,4\nA,5,Vs,2\n", "pivot"),
        ("P (MPa),wave,reading (km/s)\n5,P,4\n5,S,2\n", "Give each wave a column"),
    ],
)
def test_waves_on_different_rows_are_refused_for_that(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        written(tmp_path, text)


def test_the_names_of_files_and_sheets_tell_dry_from_saturated(tmp_path):
    with pd.ExcelWriter(book := tmp_path / "dry_lab.xlsx") as writer:
        for name in ("Dry", "Saturated"):
            plug().to_excel(writer, sheet_name=name, index=False)
    files = [tmp_path / name for name in ("a_dry.csv", "a_brine.csv", "again.csv")]
    for file in files:
        plug().to_csv(file, index=False)
    for table, data in ((book, {"sheet": "*"}), (files[:2], {})):
        with pytest.raises(InputError, match="more than one saturation"):
            read(table, data=data)
        found = read(table, data=data | {"group_by": "saturation"})
        assert [found.rows_of(n).numbers["saturation"].mean() for n in (0, 1)] == [0, 1]
    assert "fitted as repeats" in read(files[::2]).rows.notes[-1]
