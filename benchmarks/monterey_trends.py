"""Vp at 40 MPa against porosity for each lithology, beside the paper's.

python benchmarks/monterey_trends.py
"""

import pandas as pd
from cases import CONFIGS

import mcinv

# The velocity at no porosity, from figure 2 of Liu, Vernik and Skopec. Their dolomite is one sample.
GROUPS = {
    "siliceous dolomite": (["siliceous dolomite"], 5.90),
    "siliceous rock": (["porcelanite", "siliceous shale"], 5.12),
    "shale": (["shale"], 4.37),
}

if __name__ == "__main__":
    samples, velocities = (
        pd.read_csv(CONFIGS / "data" / f"monterey_{name}.csv") for name in ("samples", "velocities")
    )
    velocities.loc[velocities["sample"] == 5478, "vsh_45 [km/s]"] = None
    for group, (lithologies, published) in GROUPS.items():
        members = samples[samples.lithology.isin(lithologies)]
        config = {
            "data": {"file": velocities[velocities["sample"].isin(members["sample"])], "samples": members},
            "model": {"name": "stress_sensitivity", "symmetry": "ti"},
            "fluid": {"density": 1.03, "bulk_modulus": 2.5},
            "study": {
                "population": {"quantities": ["vp_0", "vp_90"], "at": {"pressure": 40}, "trend": "porosity"}
            },
        }
        table = mcinv.study(config, progress=False).tables["population"]
        print(f"{group}, {len(members)} samples; published {published} km/s")
        print(table[table.quantity.str.contains("porosity")].round(2).to_string(index=False))
