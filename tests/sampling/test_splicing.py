import arviz
import numpy as np
import pytest

from mcinv.sampling.splicing import Splicing


@pytest.mark.parametrize(("chains", "draws"), [(2, 50), (3, 301), (4, 1000), (5, 77), (20, 60)])
def test_a_chain_is_spliced_from_its_own_subchains_in_order(chains, draws):
    splicing = Splicing(chains, draws)
    owner, time = np.meshgrid(np.arange(splicing.count), np.arange(3 * splicing.length + 1), indexing="ij")
    owners, times = splicing.spliced(np.array([owner, time]))
    assert owners.shape == (chains, draws)
    assert (owners // splicing.per_chain == np.arange(chains)[:, None]).all()
    assert len(set(zip(owners.flat, times.flat, strict=True))) == chains * draws


def test_r_hat_sees_a_drift_that_all_subchains_share():
    splicing, rng = Splicing(4, 1000), np.random.default_rng(1)
    steady = rng.standard_normal((1, splicing.count, splicing.length))
    assert arviz.rhat(splicing.spliced(steady)[0]) < 1.005
    assert arviz.rhat(splicing.spliced(steady + np.linspace(0, 1, splicing.length))[0]) > 1.02
