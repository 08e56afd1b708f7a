import pandas as pd
import pytest
from experiments import BRINE, EXACT_LAW, MONTEREY, TI, VELOCITIES
from helpers import CONFIGS, fit, plug

import mcinv


@pytest.fixture(scope="session")
def monterey(tmp_path_factory):
    return mcinv.run(
        CONFIGS / "monterey.yaml", tmp_path_factory.mktemp("monterey") / "monterey.h5", progress=False
    )


@pytest.fixture(scope="session")
def sandstone():
    return fit(plug().assign(**{"porosity [%]": 15}))


@pytest.fixture(scope="session")
def exact_sandstone():
    """With no model error, its predictions are the law's, draw by draw."""
    return fit(plug().assign(**{"porosity [%]": 15}), noise=EXACT_LAW, priors={"K_mineral": 37})


@pytest.fixture(scope="session")
def exact_shale():
    return fit(pd.read_csv(VELOCITIES).query("sample == 6"), TI, MONTEREY, fluid=BRINE, noise=EXACT_LAW)
