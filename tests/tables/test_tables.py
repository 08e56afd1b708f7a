"""Tables as people save them."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from helpers import assert_same_draws, config, fit, outside, plugs
from hypothesis import given, settings
from hypothesis import strategies as st

from mcinv import InputError
from mcinv.problem import Plan
from mcinv.tables.formats import grid

HEADER = "sample,pressure [MPa],density [g/cm3],vp [km/s],vs [km/s]\n"


BODY = "A,5,2.25,4.41,2.92\nA,10,2.25,4.56,3.02\nA,20,2.25,4.68,3.1\nB,5,2.1,3.65,2.52\nB,10,2.1,4.01,2.72\n"


CLEAN = HEADER + BODY


EXPECTED = {
    "pressure": [5, 10, 20, 5, 10],
    "density": [2.25] * 3 + [2.1] * 2,
    "vp": [4.41, 4.56, 4.68, 3.65, 4.01],
    "vs": [2.92, 3.02, 3.1, 2.52, 2.72],
}


ROWS = [line.split(",") for line in CLEAN.split("\n")[:-1]]


TYPED = [ROWS[0], *([row[0], *map(float, row[1:])] for row in ROWS[1:])]


@pytest.fixture
def read(tmp_path):
    def read(content, model="stress_sensitivity", **data):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Plan.read(config(tmp_path / "t.csv", model, data))

    return read


def assert_clean(plan):
    assert plan.table.names == ["A", "B"]
    assert {name: values.tolist() for name, values in plan.table.rows.numbers.items()} == EXPECTED


ORDINARY = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.replace("cm3", "cm³").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted decimal commas": HEADER
    + "".join(",".join(f'"{cell.replace(".", ",")}"' for cell in row) + "\n" for row in ROWS[1:]),
    "whitespace": CLEAN.replace(",", "   "),
    "aligning tabs": HEADER.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "commented header": "# " + CLEAN.replace(",", " "),
    "title, comments and footer": 'Velocity data, lab 3\n# a "note\n\n'
    + HEADER
    + "-----\n"
    + BODY
    + ",,,,\nSource: our lab\n",
    "repeated header": HEADER + BODY.replace("B,5", HEADER + "B,5"),
    "units on a second row": "Sample_name,Peff,rho,Vp,Vs\n,MPa,g/cc,km/s,km/s\n" + BODY,
    "spellings": " Plug , P (mpa), RHOB_g/cc , VP (KM/S),Vs / km s-1\n" + BODY.replace(",", " , "),
    "extra columns": "note," + HEADER + "".join(f"x y,{line}\n" for line in BODY.split()),
    "names once": HEADER
    + "A,5,2.25,4.41,2.92\n,10,,4.56,3.02\n,20,,4.68,3.1\nB,,,,\n,5,2.1,3.65,2.52\n,10,2.1,4.01,2.72\n",
    "other units": "sample,Pc [bar],rho [kg/m3],vp [m/s],vs [m/s]\n".replace("Pc", "P")
    + "A,50,2250,4410,2920\nA,100,2250,4560,3020\nA,200,2250,4680,3100\nB,50,2100,3650,2520\nB,100,2100,4010,2720\n",
    "thousands": 'sample,P [MPa],rho [g/cm3],vp [m/s],vs [m/s]\nA,5,2.25,"4,410",2 920\nA,10,2.25,"4,560",3 020\nA,20,2.25,"4,680",3\'100\nB,5,2.1,"3,650",2520\nB,10,2.1,"4,010",2.72e3\n',
    "no units where one is plausible": "sample,pressure [MPa],density,vp,vs\n" + BODY,
    "missing marks": CLEAN + "B,20,2.1,NA,-\n",
    "wide": "sample,rho,Vp_5MPa,Vp_10MPa,Vp_20MPa,Vs @ 5 MPa,Vs @ 10 MPa,Vs @ 20 MPa\nA,2.25,4.41,4.56,4.68,2.92,3.02,3.1\nB,2.1,3.65,4.01,,2.52,2.72,\n",
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    assert_clean(read(ORDINARY[form]))


SETTLED = {
    "no header": (BODY, "names:", {"names": ROWS[0]}),
    "pressure without a unit": (
        CLEAN.replace(" [MPa]", ""),
        "units: {pressure: MPa}",
        {"units": {"pressure": "MPa"}},
    ),
    "a numeric mark": (
        CLEAN + "B,20,2.1,-999.25,-999.25\n",
        r"line 7.*missing: \[-999.25\]",
        {"missing": -999.25},
    ),
    "a text mark": (CLEAN + "B,20,2.1,lost,lost\n", "line 7.*missing", {"missing": "lost"}),
    "an unknown header": (
        CLEAN.replace("pressure", "Druck"),
        "Druck.*columns",
        {"columns": {"pressure": "Druck"}},
    ),
    "swapped waves": (
        CLEAN.replace("vp [km/s],vs", "vs [km/s],vp"),
        "line 2.*swapped",
        {"columns": {"vp": "vs", "vs": "vp"}},
    ),
    "two of a kind": (CLEAN.replace("\n", ",1\n").replace("s],1", "s],rho"), "so does", {"ignore": "rho"}),
    "wide without a unit": (
        ORDINARY["wide"].replace("MPa", "").replace(" @ ", "_"),
        "units: {pressure: MPa}",
        {"units": {"pressure": "MPa"}},
    ),
    "a lone comma": (
        "sample;P [MPa];rho [kg/m3];vp [m/s];vs "
        "[m/s]\nA;5;2,250;4,410;2,920\nA;10;2,250;4,560;3,020\nA;20;2,250;4,680;3,100\nB;5;2,100;3,650;2,520\nB;10;2,100;4,010;2,720\n",
        "could be 2250 or 2.25.*decimal",
        {"decimal": "."},
    ),
    "an unloading leg": (
        HEADER + BODY.replace("B,5", "A,10,2.25,4.6,3.05\nA,5,2.25,4.5,3\nB,5"),
        "line 5.*unloading leg",
        {"leg": "loading"},
    ),
}


@pytest.mark.parametrize("form", SETTLED)
def test_an_ambiguous_file_is_refused_with_the_line_that_settles_it(read, form):
    content, message, settlement = SETTLED[form]
    with pytest.raises(InputError, match=message):
        read(content)
    assert_clean(read(content, **settlement))


FAULTY = {
    "empty": ("", "empty"),
    "header only": (HEADER, "no row of data"),
    "binary": (b"\x89PNG\0\0\0\x01" * 9, "not a text file"),
    "broken workbook": (b"PK\x03\x04 cut off", "not a readable workbook"),
    "wrong unit": (CLEAN.replace("vp [km/s]", "vp [m/s]"), "line 2: vp is 0.00441 km/s"),
    "wrong dimension": (CLEAN.replace("vp [km/s]", "vp [kg]"), "not a unit of velocity"),
    "arithmetic in a unit": (CLEAN.replace("vp [km/s]", "vp [km**9**9**9]"), "not a unit of velocity"),
    "negative pressure": (CLEAN.replace("B,5", "B,-5"), "line 5: pressure is negative"),
    "negative effective stress": (
        "Pc [MPa],Pp [MPa],K [GPa]\n10,2,9\n10,12,8\n",
        "line 3: the effective stress is negative",
    ),
    "impossible density": (CLEAN.replace("2.1,", "21,"), "line 5: density is 21"),
    "impossible porosity": ("P [MPa],phi [-],K [GPa]\n5,15,9\n9,15,10\n", "line 2: porosity is 15"),
    "metres or feet": ("P [MPa],rho,vp\n5,2.2,6000\n10,2.2,6100\n", "m/s or ft/s"),
    "unquoted decimal commas": (HEADER + "A,5,2,25,4,41,2,92\n", "line 2: 8 cells for 5"),
    "a gap between spaces": (CLEAN.replace(",", " ").replace("4.56", ""), "line 3: 4 cells for 5"),
    "open quote": (CLEAN.replace("A,10", '"A,10'), "line 3: a quotation mark"),
    "no pressure on a row": (CLEAN.replace("A,10", "A,"), "line 3.*no pressure"),
    "millihertz or megahertz": ("f [mhz],E [GPa]\n1,10\n", "MHz or mHz"),
    "which shear wave": (CLEAN.replace("vs [", "vs_45 ["), "vsh or vsv"),
    "angle or pressure": ("P [MPa],E_45_MPa\n5,10\n9,11\n", "it names a pressure"),
}


@pytest.mark.parametrize("form", FAULTY)
def test_a_faulty_file_is_refused_by_name(read, form):
    with pytest.raises(InputError, match=r"t\.csv.*" + FAULTY[form][1]):
        read(FAULTY[form][0])


def test_units_that_need_more_than_a_factor(read):
    rows = read(
        "P [psi],rho [lb/ft3],DTC [µs/ft],vp_sd [%],vs [ft/s]\n1000,140,76.2,2,8000\n2000,140,60.96,1,9000\n"
    ).table.rows.numbers
    expected = {"pressure": 6.894757, "density": 2.242585, "vp": 4.0, "vp_sd": 0.08, "vs": 2.4384}
    assert {name: values[0] for name, values in rows.items()} == pytest.approx(expected)
    rows = read(
        "f [rad/s],E' [MPa],Q\n6.283185307,9000,50\n62.83185307,9500,20\n", "cole_cole"
    ).table.rows.numbers
    assert {name: values[1] for name, values in rows.items()} == pytest.approx(
        {"frequency": 10, "E": 9.5, "inv_q_E": 0.05}
    )


def test_an_assumed_unit_is_said(read):
    plan = read("P [MPa],rho,vp,vs\n5,2250,4410,2920\n10,2250,4560,3020\n")
    assert plan.table.rows.numbers["vp"][0] == 4.41
    assert any("'vp' has no unit, and was read as m/s" in note for note in plan.notes)


@pytest.mark.parametrize(
    "names", [("007", "7"), ("1e3", "NA"), ("4SU(447)", "nan"), ("#1", "#2"), ("Ærø", "砂岩")]
)
def test_names_are_kept_as_typed(read, names):
    assert read(
        HEADER + BODY.replace("A,", names[0] + ",").replace("B,", names[1] + ",")
    ).table.names == list(names)


def test_legs_can_be_split_and_repeats_are_kept(read):
    plan = read(SETTLED["an unloading leg"][0], leg="split")
    assert plan.table.names == ["A loading", "A unloading", "B loading"]
    assert plan.table.rows_of(1).numbers["vp"].tolist() == [4.5, 4.6]
    assert len(read(CLEAN + BODY).problem(0).rows) == 6


def test_moduli_computed_from_the_velocities_are_not_counted_twice(read):
    table = pd.read_csv(io.StringIO(CLEAN))
    assert_clean(
        read(
            table.assign(**{"G [GPa]": (table["density [g/cm3]"] * table["vs [km/s]"] ** 2).round(2)}).to_csv(
                index=False
            )
        )
    )


def write_book(path, sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (i, j), value in np.ndenumerate(np.array(rows, dtype=object)):
                sheet.write(i, j, value)
    else:
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_workbooks(tmp_path, suffix):
    assert_clean(
        Plan.read(config(write_book(tmp_path / f"one.{suffix}", {"notes": [["read me"]], "data": TYPED})))
    )
    by_sample = {name: [row[1:] for row in TYPED if row[0] in (name, "sample")] for name in "AB"}
    several = write_book(tmp_path / f"two.{suffix}", by_sample)
    with pytest.raises(InputError, match="sheet: A"):
        Plan.read(config(several))
    assert_clean(Plan.read(config(several, data={"sheet": "*"})))
    assert Plan.read(config(several, data={"sheet": "B"})).table.names == ["B"]


def test_a_file_for_each_sample_and_a_table_of_properties(tmp_path):
    table = pd.read_csv(io.StringIO(CLEAN))
    for name, of_sample in table.groupby("sample"):
        of_sample.drop(columns=["sample", "density [g/cm3]"]).to_csv(
            tmp_path / f"{name}.tsv", sep="\t", index=False
        )
    (tmp_path / "plugs.csv").write_text("name,rho\nB,2.1\nA,2.25\nC,2.4\n")
    plan = Plan.read(config(tmp_path / "*.tsv", data={"samples": tmp_path / "plugs.csv"}))
    assert_clean(plan)
    assert any("no measurements for sample C" in note for note in plan.notes)


def test_two_real_files_are_read_as_dry_and_saturated_runs():
    files = [
        {"file": outside(f"sandstones_{name}.csv"), "constants": {"saturation": name}}
        for name in ("dry", "saturated")
    ]
    problem = Plan.read(config(files, fluid={"bulk_modulus": 2.25, "substitution": "gassmann"})).problem(0)
    assert [series.label for series in problem.series] == [
        "vp (dry)",
        "vp (saturated)",
        "vs (dry)",
        "vs (saturated)",
    ]


def test_limits_are_stated(read, monkeypatch):
    monkeypatch.setattr(grid, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        read(CLEAN)
    monkeypatch.setattr(grid, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


def test_other_units_and_orders_give_the_same_draws():
    table = plugs(2).round(3)
    other = (
        table.sample(frac=1, random_state=1)
        .iloc[:, ::-1]
        .rename(columns={"vp [km/s]": "Vp (m/s)", "pressure [MPa]": "Peff [kbar]"})
    )
    other["Vp (m/s)"], other["Peff [kbar]"] = other["Vp (m/s)"] * 1000, other["Peff [kbar]"] / 100
    assert_same_draws(fit(table), fit(other))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    names=st.lists(
        st.from_regex(r"[A-Za-z0-9é][A-Za-z0-9é,;'\"()._]{0,6}", fullmatch=True),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    speeds=st.lists(st.floats(3, 6), min_size=2, max_size=5),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    unit=st.sampled_from([("km/s", 1), ("m/s", 1000), ("ft/s", 1000 / 0.3048)]),
    order=st.permutations(range(4)),
)
def test_any_table_survives_saving(tmp_path_factory, names, speeds, style, encoding, ending, unit, order):
    rows = [(name, 5.5 * (n + 1), 2.25, speed * unit[1]) for name in names for n, speed in enumerate(speeds)]
    table, path = (
        pd.DataFrame(rows, columns=["sample", "P [MPa]", "rho", f"vp [{unit[0]}]"]),
        tmp_path_factory.mktemp("saved") / "t.csv",
    )
    table.iloc[:, order].to_csv(
        path, index=False, sep=style[0], decimal=style[1], encoding=encoding, lineterminator=ending
    )
    found = Plan.read(config(path)).table
    assert found.names == names
    np.testing.assert_allclose(found.rows.numbers["vp"], speeds * len(names), rtol=1e-10)


def test_names_that_differ_only_in_case_are_pointed_out_and_accents_are_one_spelling(read):
    assert any("A and a are taken for different" in note for note in read(CLEAN.replace("B,", "a,")).notes)
    assert read(CLEAN.replace("A,", "e\u0301,").replace("e\u0301,5", "é,5")).table.names == ["é", "B"]
