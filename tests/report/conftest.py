import pandas as pd
import pytest
from experiments import AWKWARD_NAMES, BRINE
from helpers import CONFIGS, fit, plug

import mcinv


@pytest.fixture(scope="session")
def awkward():
    """The last sample fails."""
    thetas = zip(AWKWARD_NAMES, (1500, 700, 3000, 1000, 900), strict=True)
    return fit(
        pd.concat([plug(name, theta_c=theta).assign(porosity=theta / 1e4) for name, theta in thetas])[:-7]
    )


@pytest.fixture(scope="session")
def example(monterey, tmp_path_factory):
    """Each is fitted once."""
    made, data = {"monterey": monterey}, CONFIGS / "data"
    small = {
        "kuster_toksoz": lambda: fit(
            plug().assign(porosity=0.15), {"name": "kuster_toksoz", "scheme": "dilute"}, fluid=BRINE
        ),
        "elastic": lambda: fit(plug()[:1], "elastic"),
        "dispersive": lambda: fit(
            pd.read_csv(data / "mancos_pierre.csv").query("sample == 'Mancos'"),
            {"name": "dispersive_stress_sensitivity", "symmetry": "ti"},
        ),
    }

    def result(name):
        if name not in made:
            output = tmp_path_factory.mktemp(name) / "result.h5"
            made[name] = (
                small[name]()
                if name in small
                else mcinv.run(CONFIGS / f"{name}.yaml", output, progress=False)
            )
        return made[name]

    return result
