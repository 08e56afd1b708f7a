"""Stress sensitivities and R factors of Mancos and Pierre shale, beside the published ones.

python benchmarks/r_factors.py
"""

import argparse

import cases
import pandas as pd
from ruamel.yaml import YAML

import mcinv
from mcinv.vocabulary.wording import estimate

PUBLISHED = pd.read_csv(cases.CONFIGS / "data" / "mancos_pierre_sensitivity.csv").set_index(
    ["sample", "band"]
)
MEASURED = pd.read_csv(cases.CONFIGS / "data" / "mancos_pierre.csv")
BANDS, WAVES = {"1 Hz": 1, "ultrasonic": 5e5}, {"PV": "vp_0", "PH": "vp_90"}


def dynamic_strain(rows, direction):
    """Per MPa of pressure, straight from the measured moduli at 1 Hz."""
    seismic = rows[rows["frequency [Hz]"] == 1]
    if direction == "PV":
        return 1e-3 * ((1 - 2 * seismic["nu_vh"]) / seismic["E_0 [GPa]"]).mean()
    return 1e-3 * ((1 - seismic["nu_hv"] - seismic["nu_hh"]) / seismic["E_90 [GPa]"]).mean()


def comparison(result):
    for (sample, band), published in PUBLISHED.iterrows():
        rows = MEASURED[MEASURED["sample"] == sample]
        pressures = (2 * rows["confining_pressure [MPa]"] + rows["axial_stress [MPa]"]) / 3
        at, to = {"pressure": pressures.min(), "frequency": BANDS[band]}, {"pressure": pressures.max()}
        for direction, wave in WAVES.items():
            theirs, factor = published[f"S_{direction} [%/MPa]"], published[f"R_{direction}"]
            if pd.notna(factor):
                found = result.predict(wave, at=at, to=to, samples=sample).set_index("quantity")
                ours = [
                    found.loc[f"{wave} {name}", ["q05", "median", "q95"]]
                    for name in ("stress sensitivity", "R factor")
                ]
                softer = 0.01 * theirs / factor / dynamic_strain(rows, direction)
                yield sample, band, wave, theirs, ours[0], factor, ours[1], softer


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plugs", choices=["oblique", "separate"], default="oblique")
    config = YAML(typ="safe").load(cases.CONFIGS / "mancos_pierre.yaml")
    config = cases.config(MEASURED, **config["model"], plugs=parser.parse_args().plugs)
    print("| rock | band | wave | S, published | S | R, published | R | strain ratio | R over that ratio |")
    print("| --- " * 9 + "|")
    inside = [0, 0, 0]
    for *names, theirs, ours, factor, our_factor, softer in comparison(mcinv.run(config)):
        pairs = (theirs, ours), (factor, our_factor), (factor, our_factor / softer)
        inside = [
            count + (row["q05"] <= value <= row["q95"])
            for count, (value, row) in zip(inside, pairs, strict=True)
        ]
        cells = (
            theirs,
            estimate(*ours),
            f"{factor:g}",
            estimate(*our_factor),
            f"{softer:.1f}",
            estimate(*our_factor / softer),
        )
        print("|", " | ".join(map(str, [*names, *cells])), "|")
    print("Published values inside the interval, for S, R and R over the ratio:", *inside)
