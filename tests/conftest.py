import pytest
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
