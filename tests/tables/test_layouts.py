"""A known table in random layouts, spellings and units gives the same data or a refusal; never other data."""

import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import PRESSURES, ROCK, assert_recovers, config, fit, velocity_table
from scipy.io import savemat

from mcinv import InputError, forward
from mcinv.problem import Plan
from mcinv.tables.advice import advised_lines
from mcinv.tables.columns.headers import interpret
from mcinv.vocabulary.units import conversion

KNOWN = {
    "A": {
        "density": 2.25,
        "pressure": [5, 10, 20, 40],
        "vp": [4.41, 4.56, 4.68, 4.75],
        "vs": [2.92, 3.02, 3.1, 3.15],
    },
    "B7": {
        "density": 2.1,
        "pressure": [5, 10, 20, 40],
        "vp": [3.65, 4.01, 4.2, 4.31],
        "vs": [2.3, 2.52, 2.66, 2.72],
    },
}
SPELLINGS = {
    "pressure": ["P", "Effective pressure", "Peff", "NetStress", "eff. stress", "Druck"],
    "density": ["rho", "Bulk density", "BulkDensity", "ρ", "Dichte"],
    "vp": ["Vp", "P-wave velocity", "Compressional wave speed", "V_P", "velocity of P wave", "Vlong"],
    "vs": ["Vs", "S-wave velocity", "ShearVelocity", "V_S", "Shear wave vel."],
}
UNITS = {
    "pressure": {"MPa": 1, "bar": 10, "kPa": 1e3, "N/m2": 1e6, "psi": 145.03773773, "MPA": 1},
    "density": {"g/cc": 1, "kg/m3": 1e3, "kgpm3": 1e3, "Mg m-3": 1, "g cm⁻³": 1},
    "vp": {"km/s": 1, "m/s": 1e3, "mps": 1e3, "ft/s": 1e3 / 0.3048, "m s-1": 1e3, "KM/SEC": 1},
}
LAYOUTS = ("long", "stacked", "side by side", "wide", "merged titles")


def random_table(rng):
    units = {name: rng.choice(list(UNITS.get(name, UNITS["vp"]).items())) for name in SPELLINGS}
    stems, style = (
        {name: rng.choice(given) for name, given in SPELLINGS.items()},
        rng.choice(["{} ({})", "{} [{}]", "{}_{}", "{}, {}"]),
    )
    title = {name: style.format(stems[name], units[name][0]) for name in SPELLINGS}
    data = {
        sample: {
            name: np.broadcast_to(np.multiply(given, units[name][1]), 4).round(7).tolist()
            for name, given in columns.items()
        }
        for sample, columns in KNOWN.items()
    }
    layout, names = rng.choice(LAYOUTS), rng.sample(["vp", "vs"], 2)
    if layout == "long":
        names = rng.sample(list(SPELLINGS), 4)
        heading = [["Sample", *(title[name] for name in names)]]
        if rng.random() < 0.4:
            heading = [["Plug", *(stems[name] for name in names)], ["", *(units[name][0] for name in names)]]
        rows = [
            [sample, *(given[name][n] for name in names)] for sample, given in data.items() for n in range(4)
        ]
        return [
            *[["Run of March"], []] * rng.randint(0, 1),
            *heading,
            *rows,
            *[["Mean", *np.mean([row[1:] for row in rows], axis=0).tolist()]] * rng.randint(0, 1),
        ]
    if layout in ("stacked", "side by side"):
        names, naming = (
            ["pressure", *names],
            rng.choice(
                [lambda given: [f"Sample: {given}"], lambda given: ["Sample", given], lambda given: [given]]
            ),
        )
        weighing = rng.choice(
            [
                lambda given: [title["density"], given],
                lambda given: [f"{stems['density']} = {given} {units['density'][0]}"],
            ]
        )
        blocks = [
            [
                naming(sample),
                weighing(given["density"][0]),
                [title[name] for name in names],
                *map(list, zip(*(given[name] for name in names), strict=True)),
            ]
            for sample, given in data.items()
        ]
        if layout == "stacked":
            return [*blocks[0], *[[]] * rng.randint(0, 2), *blocks[1]]
        width = rng.randint(3, 4)
        return [[*left, *[""] * (width - len(left)), *right] for left, right in zip(*blocks, strict=True)]
    rows = [
        [sample, given["density"][0], *given[names[0]], *given[names[1]]] for sample, given in data.items()
    ]
    states = [f"{given} MPa" for given in KNOWN["A"]["pressure"]]
    if layout == "wide":
        return [
            [
                "Sample",
                title["density"],
                *(f"{stems[name]} @ {state} [{units[name][0]}]" for name in names for state in states),
            ],
            *rows,
        ]
    return [
        ["Sample", title["density"], *(given for name in names for given in (title[name], "", "", ""))],
        ["", "", *states, *states],
        *rows,
    ]


def save(rows, folder, rng):
    if rng.random() < 0.25:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path := folder / "t.xlsx")
        return path
    separator, decimal = rng.choice([(",", "."), (";", ","), ("\t", ".")])
    cells = [
        [f"{cell:.12g}".replace(".", decimal) if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    text = "".join(
        separator.join(f'"{cell}"' if separator in cell else cell for cell in row) + "\n" for row in cells
    )
    (path := folder / "t.csv").write_text(text, encoding=rng.choice(["utf-8", "utf-16"]))
    return path


def assert_known(plan, **columns):
    assert plan.table.names == list(KNOWN)
    assert plan.table.rows.numbers.keys() == {*SPELLINGS, *columns}
    for name in SPELLINGS:
        expected = np.concatenate([np.broadcast_to(given[name], 4) for given in KNOWN.values()])
        np.testing.assert_allclose(plan.table.rows.numbers[name], expected, rtol=1e-6)


def test_the_same_data_or_a_refusal_that_names_the_cause(tmp_path):
    read = 0
    for seed in range(600):
        rows = random_table(rng := random.Random(seed))
        strange = [word for word in ("Druck", "Dichte", "Vlong") if word in str(rows)]
        try:
            assert_known(Plan.read(config(save(rows, tmp_path, rng))))
            read += 1
        except InputError as error:
            assert any(word in str(error) for word in strange), (seed, rows, error)
        except AssertionError as error:
            raise AssertionError((seed, rows)) from error
    assert read > 250


HEADERS = {
    "Vp dry (km/s)": ("vp", "km/s", "dry"),
    "Vs (brine saturated) [m/s]": ("vs", "m/s", "brine"),
    "DryDensity_kgpm3": ("dry_density", "kgpm3", ""),
    "Saturated bulk density (g/cc)": ("density", "g/cc", "saturated"),
    "σ1-σ3 (MPa)": ("deviatoric_stress", "MPa", ""),
    "σ₁ − σ₃, psi": ("deviatoric_stress", "psi", ""),
    "P-wave travel time (µs)": ("tp", "µs", ""),
    "S transit time (us/ft)": ("vs", "us/ft", ""),
    "Horizontal P-wave velocity (m/s)": ("vp_90", "m/s", ""),
    "Vsh 45° (km/s)": ("vsh_45", "km/s", ""),
    "Vp parallel to bedding [km/s]": ("vp_90", "km/s", ""),
    "Pore fluid pressure (bar)": ("pore_pressure", "bar", ""),
    "Young's modulus, dynamic (GPa)": ("E", "GPa", ""),
    "Plug length_mm": ("length", "mm", ""),
    "Vsh (%)": (None, "%", ""),
    "Static E (GPa)": ("E_static", "GPa", ""),
    "Grain density (g/cc)": ("grain_density", "g/cc", ""),
    "Angle to bedding (deg)": (None, "deg", ""),
    "Vp/Vs": ("vp_vs", None, ""),
    "rho_s": (None, None, ""),
}


@pytest.mark.parametrize("title", HEADERS)
def test_a_header_is_understood_from_its_parts(title):
    header = interpret(title)
    assert (header.name, header.unit, header.condition) == HEADERS[title]


@pytest.mark.parametrize(
    ("unit", "kind", "factor"),
    [
        *((unit, "frequency", 1) for unit in ("cycles/s", "rps", "cps", "s-1", "HZ")),
        *((unit, "frequency", 0.5 / np.pi) for unit in ("radian/s", "rad s-1", "rad/sec")),
        *(
            ("N/m2", "stress", 1e-6),
            ("hPa", "stress", 1e-4),
            ("Mbar", "stress", 1e5),
            ("mbar", "stress", 1e-4),
        ),
        *(
            ("Mpa", "stress", 1),
            ("kg/cm²", "stress", 0.0980665),
            ("10^6 psi", "modulus", 6.894757),
            ("dyn/cm2", "modulus", 1e-10),
        ),
        *(
            ("Mg m-3", "density", 1),
            ("gcm-3", "density", 1),
            ("ms-1", "velocity", 1e-3),
            ("mm/µs", "velocity", 1),
            ("Km/S", "velocity", 1),
        ),
        *(("ms", "time", 1e3), ("µsec", "time", 1), ("in", "length", 25.4), ("rad", "angle", 180 / np.pi)),
    ],
)
def test_units_mean_what_a_laboratory_means(unit, kind, factor):
    assert conversion(unit, kind).factor == pytest.approx(factor, rel=1e-6)


LONG = pd.concat(
    [pd.DataFrame(given).assign(sample=name) for name, given in KNOWN.items()], ignore_index=True
).rename(columns={"pressure": "P [MPa]", "vp": "vp [km/s]", "vs": "vs [km/s]"})


def renamed(old, new):
    return LONG.rename(columns={old: new})


OBSTACLES = {
    "no unit": renamed("P [MPa]", "P"),
    "no units": renamed("P [MPa]", "Pc").assign(Pp=1),
    "strange stress": LONG.assign(**{"Ram load (MPa)": range(8), "Piston: 2 [bar]": 5}),
    "strange velocity": renamed("vs [km/s]", "V'trans (km/s)"),
    "strange names": renamed("sample", "Lab #, ref"),
    "runs": pd.concat([LONG.assign(Run="x"), LONG.assign(Run="y")]),
    "drifting runs": pd.concat(
        [LONG.assign(Run="x"), LONG.assign(**{"Run": "y", "P [MPa]": LONG["P [MPa]"] + 0.01})]
    ).sort_values(["sample", "Run"], kind="stable"),
    "temperatures": pd.concat([LONG.assign(**{"T [degC]": label}) for label in (20, 80)]),
    "fluids": pd.concat([LONG.assign(fluid=label) for label in ("dry", "oil", "brine")]),
    "twins": LONG.assign(**{"rho": 2.3}),
    "marks": LONG.replace({4.56: "lost", 3.1: "n.r.", 2.66: -999.25}),
    "two slips": LONG.replace({3.02: 4.4, 2.52: 3.9}),
    "swapped": LONG.rename(columns={"vp [km/s]": "vs [km/s]", "vs [km/s]": "vp [km/s]"}),
    "no length": LONG.drop(columns="vp [km/s]").assign(**{"Tp (us)": 50.8 / LONG["vp [km/s]"]}),
    "lone deviator": renamed("P [MPa]", "Differential stress [MPa]"),
    "which shear wave": pd.concat([LONG.assign(angle=label) for label in (0, 90)]),
    "wrong unit": LONG.assign(**{"K [kg]": 3}),
    "legs": pd.concat([LONG[:4], LONG[2::-1]]),
}


@pytest.mark.parametrize("name", OBSTACLES)
def test_every_line_of_advice_gets_further(tmp_path, name):
    OBSTACLES[name].to_csv(path := tmp_path / "t.csv", index=False)

    def follow(data, seen):
        """The number of ways in which the advice ends in a plan."""
        try:
            Plan.read(config(path, data=data))
        except InputError as error:
            assert str(error) not in seen and len(seen) < 6, (data, error)
            return sum(
                follow(data | advised, [*seen, str(error)]) for _, advised in advised_lines(str(error))
            )
        assert seen
        return 1

    assert follow({}, [])


def test_columns_that_change_nothing_do_not_stop_the_run():
    others = {
        "Grain density [g/cc]": 2.65,
        "Depth [m]": 900,
        "Vp (ft/s) approx": LONG["vp [km/s]"] / 0.3048e-3,
        "UCS [MPa]": 80,
        "Note": "ok",
    }
    assert_known(Plan.read(config(LONG.assign(**others))), depth=900)
    repeats = pd.concat([LONG.assign(Time=1, **{"Vp/Vs": 1.5}), LONG.assign(Time=2, **{"Vp/Vs": 1.6})])
    assert len(Plan.read(config(repeats)).problem(0).rows) == 8


def test_a_range_a_hidden_sheet_and_merged_titles(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["x", 1, 2, 3, 4],
        [],
        [None, "P (MPa)", "Dry", None, "Saturated"],
        [None, None, "Vp", "Vs", "Vp", "Vs"],
    ):
        book.active.append(row)
    for reading in zip(*(KNOWN["A"][name] for name in ("pressure", "vp", "vs")), strict=True):
        book.active.append([99, *reading, reading[1] + 0.2, reading[2]])
    for cells in ("B3:B4", "C3:D3", "E3:F3"):
        book.active.merge_cells(cells)
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(path := tmp_path / "t.xlsx")
    plan = Plan.read(
        config(path, data={"range": "B3:F8", "group_by": "saturation", "constants": {"density": 2.2}})
    )
    assert plan.table.rows_of(1).numbers["vp"] == pytest.approx(np.add(KNOWN["A"]["vp"], 0.2))
    assert any("hidden sheet" in note for note in plan.notes)


@pytest.mark.parametrize("merged", [False, True])
def test_an_opendocument_sheet_is_read_and_its_merged_cells_are_named(tmp_path, merged):
    def cell(value):
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    rows = ["".join(map(cell, row)) for row in [LONG.columns, *LONG.to_numpy().tolist()]]
    rows[0] += "<table:covered-table-cell/>" * merged
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := tmp_path / "t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="plugs">{table}</table:table>')
    plan = Plan.read(config(path))
    assert plan.table.rows_of(0).numbers["vp"] == pytest.approx(KNOWN["A"]["vp"])
    assert any("merged cells" in note for note in plan.notes) == merged


def test_triaxial_names():
    table = LONG[:4].rename(columns={"P [MPa]": "σ3 (MPa)"}).assign(**{"σ1 (MPa)": [5, 20, 40, 80]})
    assert Plan.read(config(table)).stresses[-1].tolist() == [40, 40, 80, 0]


@pytest.mark.parametrize("form", ["vectors", "struct", "struct for each sample", "cells", "matrices"])
def test_matlab_files(tmp_path, form):
    columns = {name.split()[0]: LONG[name].to_numpy(object if name == "sample" else float) for name in LONG}
    each = np.array(
        [(name, *given.values()) for name, given in KNOWN.items()],
        [(name, object) for name in ("name", *KNOWN["A"])],
    )
    variables = {
        "vectors": columns,
        "struct": {"lab": columns},
        "struct for each sample": {"plugs": each},
        "cells": {"table": np.array([list(LONG), *LONG.to_numpy()], object)},
        "matrices": {"P": [5.0, 10, 20, 40], "name": np.array(list(KNOWN), object), "rho": [2.25, 2.1]}
        | {name: columns[name].reshape(2, 4) for name in ("vp", "vs")},
    }
    savemat(path := tmp_path / "t.mat", variables[form])
    assert_known(Plan.read(config(path, data={"units": {"pressure": "MPa"}})))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"# log\n~Version\nVERS. 2.0", "LAS"),
        (b'[{"vp": 4}]', "JSON"),
        (b"%PDF-1.4", "PDF"),
        (b"MATLAB 7.3 MAT-file", "MATLAB 7.3"),
        (b"MATLAB 5.0 MAT-file, cut", "not a readable MATLAB"),
    ],
)
def test_another_format_is_named_for_what_it_is(tmp_path, content, name):
    (path := tmp_path / "t.dat").write_bytes(content)
    with pytest.raises(InputError, match=name):
        Plan.read(config(path))


def test_several_fluids_in_one_fit():
    fluids, (bulk, shear) = (
        {"dry": (0, 0), "oil": (0.8, 1.1), "brine": (1.05, 2.6)},
        forward.stress_sensitivity(PRESSURES, **ROCK),
    )
    runs = [
        velocity_table(
            forward.gassmann(bulk, K_mineral=37, K_fluid=modulus + 1e-9, porosity=0.15),
            shear,
            seed=n,
            density=2.25 + 0.15 * density,
        ).assign(fluid=name)
        for n, (name, (density, modulus)) in enumerate(fluids.items())
    ]
    table = pd.concat(runs).drop(columns="density [g/cm3]").assign(dry_density=2.25, porosity=0.15)
    by_name = {
        name: {"density": numbers[0], "bulk_modulus": numbers[1]}
        for name, numbers in fluids.items()
        if name != "dry"
    }
    noise = {wave: {"scatter": "0.1%", "offset": 0} for wave in ("vp", "vs")}
    result = fit(table, fluid={"by_name": by_name, "substitution": "gassmann"}, noise=noise)
    assert_recovers(result["a"], ROCK | {"K_mineral": 37})
    found = result.predict("vp", at={"pressure": 10, "K_fluid": 2.6, "fluid_density": 1.05}, measured=True)
    assert found["median"].item() == pytest.approx(runs[2]["vp [km/s]"][2], rel=0.003)
    with pytest.raises(InputError, match="several fluids"):
        result.predict("vp", at={"pressure": 10, "saturation": 1})
    with pytest.raises(InputError, match="by_name"):
        fit(table, fluid={"density": 1, "bulk_modulus": 2.2, "substitution": "gassmann"})
