"""Real rocks under unequal stresses, and on three axes: left out of a fit, or predicted from a pressure test.

python benchmarks/triaxial.py FOLDER
"""

import sys
from pathlib import Path

import cases
import numpy as np
import pandas as pd

import mcinv

BEFORE_YIELD = {"exclude": [{"deviatoric_stress": ">50"}], "ignore": ["strain_axial", "strain_radial"]}


def hold_out(title, config, states):
    table = mcinv.study(config | {"study": {"holdout": {"states": states}}}, progress=False).tables["holdout"]
    print(title, table.to_string(index=False, float_format="%.1f"), sep="\n", flush=True)


def from_a_pressure_test(folder):
    """The two Berea tables are of different plugs."""
    cycle = pd.read_csv(folder / "berea_cycle.csv").query("leg == 'loading'").drop(columns="strain_volume")
    result, triaxial = (
        mcinv.run(cases.config(cycle), progress=False),
        pd.read_csv(folder / "berea_triaxial.csv"),
    )
    held = triaxial[triaxial["confining_pressure [MPa]"] > 10]
    for wave in ("vp", "vs"):
        rows = held.dropna(subset=f"{wave} [km/s]").sort_values("deviatoric_stress [MPa]")
        for deviator in (20, 50):
            start, end = np.interp([0, deviator], rows["deviatoric_stress [MPa]"], rows[f"{wave} [km/s]"])
            rise = result.predict(
                wave, at={"confining_pressure": 10.3}, to={"deviatoric_stress": deviator}
            ).iloc[1]
            print(
                f"{wave}, deviator of {deviator} MPa: measured {100 * (end / start - 1):.1f} %, "
                f"predicted {rise['median']:.1f} ({rise['q05']:.1f} to {rise['q95']:.1f})"
            )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    from_a_pressure_test(folder)
    berea = cases.config(folder / "berea_triaxial.csv")
    hold_out("Berea", berea | {"data": berea["data"] | BEFORE_YIELD}, ["unequal"])
    hold_out("Towle's plugs", cases.config(folder / "triaxial_with_pore_pressure.csv"), ["unequal"])
    cube = cases.config(folder / "sandstone_three_axes.csv", symmetry="orthorhombic")
    hold_out("King's cube", cube, ["lowest", "inner", "highest"])
