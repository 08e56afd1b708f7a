"""Faults planted in real plugs: how often each is named, a good point blamed, or a sound plug doubted.

python benchmarks/slips.py TABLE [--every N]

The table holds isotropic plugs, with `pressure [MPa]`, `vp [km/s]` and `vs [km/s]`.
"""

import argparse
import collections
from pathlib import Path

import cases
import numpy as np
import pandas as pd

import mcinv
from mcinv.problem import Plan

WAVES, SIZES = ("vp", "vs"), (2, 4, 6, 10, 15)


def fitted(plugs):
    return mcinv.run(cases.config(pd.concat(plugs)) | {"keep": "summaries"}, progress=False)


def named(sample):
    return {each.subject for each in sample.verdicts if each.kind in ("misfit_point", "deciding_row")}


def is_read(plug):
    try:
        return bool(Plan.read(cases.config(plug)))
    except mcinv.InputError:
        return False


def with_slips(plugs, place, size):
    """Waves and signs take turns. Returns the shares in which the slip is named, and a good point blamed."""
    changed, slips = [], []
    for n, plug in enumerate(plugs):
        wave, row = WAVES[n % 2], plug.index[place]
        changed.append(plug.copy())
        changed[-1].loc[row, f"{wave} [km/s]"] *= 1 + size / 100 * (1 if n // 2 % 2 else -1)
        pressure = f"{plug.loc[row, 'pressure [MPa]']:g} MPa"
        slips.append({f"{wave} at {pressure}", pressure})
    # The reader itself names a row that no rock can have.
    read = [n for n, plug in enumerate(changed) if is_read(plug)]
    names = dict(zip(read, map(named, fitted([changed[n] for n in read])), strict=True))
    pairs = [(names.get(n, slip), slip) for n, slip in enumerate(slips)]
    return np.mean([(bool(names & slip), bool(names - slip)) for names, slip in pairs], axis=0)


def wrong_unit(plug, _):
    return plug.assign(**{"vs [km/s]": plug["vs [km/s]"] * 0.3048})


def swapped_columns(plug, _):
    return plug.assign(**{"vp [km/s]": plug["vs [km/s]"], "vs [km/s]": plug["vp [km/s]"]})


def mislabelled_plug(plug, other):
    """Its two highest pressures are those of another plug."""
    waves, changed = [f"{wave} [km/s]" for wave in WAVES], plug.copy()
    changed.loc[plug.index[-2:], waves] = other[waves].to_numpy()[-2:]
    return changed


def is_stopped(plug):
    try:
        return next(iter(fitted([plug]))).standing in ("mend", "do not use")
    except mcinv.InputError:
        return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--every", type=int, default=1, help="plant faults in every nth plug")
    parser.add_argument("--sizes", type=float, nargs="*", default=SIZES)
    options = parser.parse_args()
    plugs = [plug for _, plug in pd.read_csv(options.table).groupby("sample", sort=False)]
    untouched = fitted(plugs)
    print("untouched:", dict(collections.Counter(sample.standing for sample in untouched)))
    print(
        "with a point named:",
        {sample.name: named(sample) for sample in untouched if named(sample)},
        flush=True,
    )
    sound = [plug for plug, sample in zip(plugs, untouched, strict=True) if not named(sample)][
        :: options.every
    ]
    print(
        f"Of {len(sound)} plugs, % named (% with a good point blamed), from the lowest pressure to the "
        "highest:"
    )
    for size in options.sizes:
        shares = [with_slips(sound, place, size) for place in range(min(map(len, sound)))]
        print(
            f"{size:3g} %:", *(f"{100 * hit:4.0f} ({100 * wrong:.0f})" for hit, wrong in shares), flush=True
        )
    for fault in (wrong_unit, swapped_columns, mislabelled_plug):
        stopped = [is_stopped(fault(plug, sound[n - len(sound) // 2])) for n, plug in enumerate(sound)]
        print(f"{fault.__name__}: refused, or not usable, in {100 * np.mean(stopped):.0f} %", flush=True)
