"""Every column, word and line of a table is used, known to be harmless, or reported."""

import contextlib
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, ROOT, cli, config, plug
from hypothesis import example, given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from mcinv import InputError, forward
from mcinv.problem import Plan
from mcinv.tables.advice import advised_lines
from mcinv.tables.columns.headers import interpret
from mcinv.tables.formats.cells import read_numbers
from mcinv.tables.stresses import effective, principal_stresses
from mcinv.vocabulary.units import UnitError, conversion, kind_of

sys.path.insert(0, str(ROOT / "tests" / "release"))
from record_readings import CONFIGS, outcome

TRUTH = pd.read_csv(FAULTS / "truth.csv")


def fault(name, **data):
    source = YAML(typ="safe").load(FAULTS / f"{name}.yaml")
    source["data"] |= {"file": FAULTS / source["data"]["file"], **data}
    return source


def assert_true(table, names=("A1", "B2")):
    rows = table.rows
    assert len(table.names) == len(names) and len(rows) == 6 * len(names)
    truth = TRUTH[: len(rows)]
    pressures = effective(principal_stresses(rows))[:, 2]
    found = [pressures, rows.get("vp"), rows.get("vs"), np.fmax(rows.get("density"), rows.get("dry_density"))]
    np.testing.assert_allclose(np.transpose(found), truth.iloc[:, 1:], rtol=1e-3)


READ_RIGHT = """pore_volume harmless_columns one_static_modulus grain_over_density helium_density
    uniaxial_over_stress total_pressure decibels named_by_no named_by_depth cyrillic_unit velocity_ratio
    delay_columns unit_column second_units_row advice_grain_density fullwidth_brackets wide_in_gpa"""


@pytest.mark.parametrize("name", READ_RIGHT.split())
def test_it_is_read_as_the_truth(name):
    assert_true(Plan.read(fault(name)).table)


@pytest.mark.parametrize(
    "name",
    [
        "dot_thousands",
        "pore_pressure_no_unit",
        "pore_pressure_in_footnote",
        "advice_pore_pressure",
        "delay_in_caption",
    ],
)
def test_following_the_advice_gives_the_truth(name):
    data = {}
    for _ in range(3):
        try:
            table = Plan.read(fault(name, **data)).table
        except InputError as error:
            data |= advised_lines(str(error))[0][1]
    assert data
    assert_true(table, table.names)


FIRST_VALUES = {
    "elapsed_time": {"E": 20.1},
    "chart_sheet": {"porosity": 0.12},
    "strict_ooxml": {"porosity": 0.12},
    "odd_style": {"porosity": 0.12},
    "complex_modulus": {"E": 6.0657 * np.cos(np.arctan(0.031035))},
    "complex_modulus_bars": {"E": 6.0657 * np.cos(np.radians(1.7776)), "inv_q_E": 0.031035},
    "log_frequency": {"frequency": 10**0.25},
    "kilofeet": {"vp": 2.9 * 0.3048, "vs": 1.85 * 0.3048},
    "thousands_in_header": {"pressure": 3.4474, "vp": 3.66},
    "padded_format": {"vp_sd": 0.02},
    "bar_gauge": {"confining_pressure": 5},
    "two_shear_waves": {"vs": 2.325},
    "pressure_error": {"pressure": 5},
    "remark_of_three_lines": {"vp": 3.58},
    "pressure_for_each_wave": {"pressure": 1.9, "vs": 1.95},
    "axes_in_rows": {"v11": 5.21, "v22": 5.01, "v33": 4.66},
    "average_beside_stiffness": {"C11": 52.204},
    "far_mid": {"vp": 2.51},
    "far_right": {"vp": 2.51},
}


@pytest.mark.parametrize("name", FIRST_VALUES)
def test_first_values(name):
    rows = Plan.read(fault(name)).table.rows
    for column, value in FIRST_VALUES[name].items():
        assert pd.Series(rows.numbers[column]).dropna().iloc[0] == pytest.approx(value, rel=1e-4)


SAMPLES = {
    "names_1_1_and_1_10": {"1.1": 6, "1.10": 6},
    "matlab_with_text": {"1": 5, "2": 5, "3": 5},
    "matlab_numbered": {"3": 5, "1": 5, "2": 5},
    "matlab_empty_cells": {"A1": 3, "B2": 3},
    "waveforms": {"waveforms": 5},
    "scratch_rows": {"Plug A": 4, "Plug B": 4},
    "samples_under_quantity": {"LS.1": 4, "LS.2": 4},
}


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_neither_pooled_nor_invented(name):
    assert outcome(FAULTS / f"{name}.yaml")["samples"] == SAMPLES[name]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("vp1_vp2", "angles of 1 and 2 degrees"),
        ("units_guessed_apart", "would suit MPa or GPa"),
        ("negative_loss", "change its sign"),
        ("dry_and_brine_remarks", "brine saturated"),
        ("dry_and_brine_titles", "After saturation"),
        ("leg_titles", "A1 has a loading and an unloading leg"),
        ("thomsen_columns", "symmetry: ti"),
        ("advice_times_1000", "if its cells are that"),
        ("rig_log", r"pore_pressure: 'Pu \(psi\)'"),
        ("samples_in_rows", "no velocity or modulus"),
    ],
)
def test_it_asks(name, cause):
    with pytest.raises(InputError, match=cause):
        Plan.read(fault(name))


def test_what_is_read_with_a_note():
    assert "one density both dry and saturated" in " ".join(Plan.read(fault("one_density_dry_and_wet")).notes)
    assert (
        np.isnan(Plan.read(fault("some_moduli_static")).table.rows.numbers["E"]).tolist() == [0] * 6 + [1] * 3
    )
    across = Plan.read(fault("samples_in_rows", columns={"vp": "values"})).table
    assert across.names == ["Granite one", "Gabbro two"] and across.rows.numbers["pressure"][0] == 5


def test_thomsens_parameters_come_back_from_the_velocities():
    source = fault("thomsen_columns") | {"model": {"name": "stress_sensitivity", "symmetry": "ti"}}
    first = {name: values[0] ** 2 for name, values in Plan.read(source).table.rows.numbers.items()}
    c11, c33, c44, c66, oblique = (first[name] for name in ("vp_90", "vp_0", "vs_0", "vsh_90", "vp_45"))
    c13 = np.sqrt((c11 + c44 - 2 * oblique) * (c33 + c44 - 2 * oblique)) - c44
    stiffness = np.diag([c11, c11, c33, c44, c44, c66])
    stiffness[[0, 0, 1], [1, 2, 2]] = stiffness[[1, 2, 2], [0, 0, 1]] = c11 - 2 * c66, c13, c13
    found = forward.thomsen(stiffness)
    assert [found[name] for name in ("epsilon", "gamma", "delta")] == pytest.approx([0.3, 0.4, 0.14])


def test_frames_and_names_that_differ_slightly():
    bare = plug().drop(columns="sample")
    assert Plan.read(config(pd.concat({"A1": bare, "B2": bare}))).table.names == ["A1", "B2"]
    assert len(Plan.read(config(pd.concat([plug("A 1"), plug("A  1")]))).table.names) == 2
    indexed = plug().set_index(["sample", "pressure [MPa]"], drop=False).drop(columns="pressure [MPa]")
    assert len(Plan.read(config(indexed)).table.rows) == 8
    waves = plug().melt(["sample", "pressure [MPa]"], ["vp [km/s]", "vs [km/s]"], "wave", "velocity [km/s]")
    rows = Plan.read(config(waves.assign(wave=waves["wave"].str[1]))).table.rows
    np.testing.assert_allclose(pd.Series(rows.numbers["vs"]).dropna(), plug()["vs [km/s]"])


@pytest.mark.parametrize(
    ("unit", "kind", "value"),
    [
        *((unit, "density", 1) for unit in ("ton/m3", "gr/ml", "MG/M3")),
        ("degrees C", "temperature", 1),
        ("bara", "stress", 0.1),
        ("Msi", "modulus", 6.894757),
    ],
)
def test_units_mean_what_a_laboratory_means(unit, kind, value):
    assert conversion(unit, kind)(np.array(1.0)) == pytest.approx(value)


# Each is a fault: that release misread it.
CORRECTED = {
    1: """advice_pore_pressure angle_column average_row complex_modulus cycles_per_second dot_thousands
        drifting_temperature dry_and_brine_remarks dry_and_brine_titles error_cells hash_name leg_titles
        merged_cells minerals_of_bulk named_by_no negative_loss percent_cells pore_pressure_in_footnote
        pore_pressure_no_unit prior_in_pascals second_units_row shear_sweep some_moduli_static thomsen_columns
        thousands_in_header trace_percent unit_column units_guessed_apart units_in_names
        unknown_name_column""",
    2: """complex_modulus delay_columns delay_in_caption dot_thousands dry_and_brine_remarks
        dry_and_brine_titles grain_over_density helium_density kilofeet leg_titles matlab_empty_cells
        matlab_with_text named_by_depth named_by_no names_1_1_and_1_10 negative_loss one_static_modulus
        padded_format pore_pressure_in_footnote pore_pressure_no_unit pore_volume scratch_rows
        second_units_row some_moduli_static thomsen_columns thousands_in_header total_pressure two_shear_waves
        uniaxial_over_stress unit_column units_guessed_apart vp1_vp2 waveforms""",
    3: """boiled_brine co2_gauge co2_without_pressure density_by_fluid seventeen_digits shortening steam
        stiffness_units_apart""",
}


@pytest.mark.parametrize("release", [1, 2, 3])
def test_what_a_release_read_right_is_read_alike(release):
    recorded = json.loads((ROOT / "tests" / "release" / f"readings_{release}.json").read_text())
    changed = []
    for name, reading in recorded.items():
        now = outcome(CONFIGS[name]) if isinstance(reading, dict) else None
        if now is not None and not (
            isinstance(now, dict)
            and now["samples"] == reading["samples"]
            and all(
                now["columns"].get(column) == pytest.approx(values)
                for column, values in reading["columns"].items()
            )
        ):
            changed.append(Path(name).stem)
    assert sorted(changed) == sorted(CORRECTED[release].split()), " ".join(changed)


WORDS = ["grain", "log", "x1000", "static", "pore", "normalised", "max", "fluid", "axial", "initial", "delta"]
ASIDES = ["All at a pore pressure of 7 MPa", "Pressures are in bar", "Brine saturated", "Multiply Vs by 1.1"]


@pytest.mark.parametrize("seed", range(60))
def test_a_change_of_meaning_never_gives_the_old_data_in_silence(seed, tmp_path):
    rng, table, aside = np.random.default_rng(seed), plug(), ""
    before = Plan.read(config(table))
    if seed % 3 == 0:
        title, word = rng.choice(table.columns[1:]), rng.choice(WORDS)
        table = table.rename(
            columns={title: rng.choice([f"{word} {title}", title.replace(" [", f" {word} [")])}
        )
    elif seed % 3 == 1:
        title = rng.choice(["u [MPa]", "Ppor", "Sw", "drift", "correction", "SigD (psi)", "scale"])
        table[title] = rng.choice([0.5, rng.uniform(0.1, 0.9)]) * (np.arange(8) if rng.random() < 0.5 else 1)
    else:
        aside = rng.choice(["", "# "]) + rng.choice(ASIDES) + "\n"
    text = table.to_csv(index=False)
    (path := tmp_path / "t.csv").write_text(aside + text if rng.random() < 0.5 else text + aside)
    for strict in (False, True):
        try:
            after = Plan.read(config(path, data={"strict": strict}))
        except InputError:
            continue
        numbers = after.table.rows.numbers
        is_same = numbers.keys() == before.table.rows.numbers.keys() and all(
            np.allclose(values, numbers[name]) for name, values in before.table.rows.numbers.items()
        )
        assert not is_same or (after.notes and not strict), (table.columns, aside)


PIECES = "Vp vs E * | log ln ( ) [ ] 10 1,000 45 ° % / _ MPa psi GPa km/s dB Q - ^ -1 ² . e5 @ at sd ' ± 0 ٣"
TEXTS = st.one_of(
    st.text(max_size=20), st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=8).map("".join)
)


@settings(max_examples=1500, deadline=None, derandomize=True)
@given(TEXTS)
@example("(g)⓹nan")
@example("Vp ⓷°")
def test_parsers_raise_only_their_own_errors(text):
    assert interpret(text).stem is not None
    kind_of(text)
    with contextlib.suppress(UnitError):
        conversion(text, "velocity")
    with contextlib.suppress(InputError):
        read_numbers([text, "1.5"], {"."}, [], str)


def test_init_writes_the_reading_and_check_writes_it_back(tmp_path):
    cli("init", tmp_path, "--data", FAULTS / "grain_over_density.xlsx")
    draft = YAML(typ="safe").load(tmp_path / "config.yaml")["data"]
    assert (
        draft["strict"]
        and draft["columns"]["vp"] == "Compressional Velocity"
        and draft["units"]["vp"] == "ft/s"
    )
    cli(
        "check", tmp_path / "config.yaml", "--table", tmp_path / "tidy.csv", "--plot", tmp_path / "curves.png"
    )
    first, again = Plan.read(tmp_path / "config.yaml").table, Plan.read(config(tmp_path / "tidy.csv")).table
    assert first.names == again.names and (tmp_path / "curves.png").stat().st_size > 5000
    pd.testing.assert_frame_equal(pd.DataFrame(first.rows.numbers), pd.DataFrame(again.rows.numbers))


def test_strict_stops_with_the_line_that_settles_it():
    with pytest.raises(InputError, match="strict") as refusal:
        Plan.read(fault("harmless_columns", strict=True))
    plan = Plan.read(fault("harmless_columns", strict=True, **advised_lines(str(refusal.value))[0][1]))
    assert_true(plan.table)
    assert not plan.notes
