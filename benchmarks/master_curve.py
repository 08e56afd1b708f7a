"""A master curve fitted to raw sweeps, beside one that was shifted together by other means.

python benchmarks/master_curve.py RAW.csv MASTER.csv

Both have the columns f, E_stor and E_loss, over a row of units; the raw one has T and Set too.
"""

import sys

import numpy as np
import pandas as pd

import mcinv


def law(medians, frequency):
    shares = {"_1": medians["fraction_1"], "_2": 1 - medians["fraction_1"]} if "tau_1" in medians else {"": 1}
    limits = {name: medians[name] for name in ("M_0", "M_inf")}
    return sum(
        share
        * mcinv.forward.cole_cole(frequency, tau=medians["tau" + end], alpha=medians["alpha" + end], **limits)
        for end, share in shares.items()
    )


if __name__ == "__main__":
    raw, master = (pd.read_csv(path, skiprows=[1], skipinitialspace=True) for path in sys.argv[1:])
    # The other curve's reference is the sweep that it left where it was.
    gaps = np.abs(np.log(raw.E_stor / np.interp(np.log(raw.f), np.log(master.f), master.E_stor)))
    reference = round(raw["T"][raw.Set == gaps.groupby(raw.Set).mean().idxmin()].mean(), 1)
    chosen = master.iloc[np.searchsorted(master.f, 10.0 ** np.arange(-12, 13, 4))]
    print(f"at {reference} degC; f", *(f"{value:.0e}" for value in chosen.f), "\nE", *chosen.E_stor.round())
    print("loss", *chosen.E_loss.round())
    for shift, relaxations in (("arrhenius", 1), ("wlf", 1), ("wlf", 2)):
        model = {
            "name": "cole_cole",
            "shift": shift,
            "relaxations": relaxations,
            "reference_temperature": reference,
        }
        result = mcinv.run({"data": {"file": sys.argv[1]}, "model": model}, progress=False)
        print(result)
        (sample,) = result
        curve = law({name: np.median(draws) for name, draws in sample.posterior.items()}, chosen.f.to_numpy())
        print("the law: E", *(1e3 * curve.real).round(), "\nloss", *(1e3 * curve.imag).round())
