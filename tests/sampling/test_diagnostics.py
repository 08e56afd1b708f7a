import arviz
import numpy as np
import pytest

from mcinv.sampling import diagnostics


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (3, 301), (2, 50), (4, 15_000)])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.9, 0.999])
def test_diagnostics_equal_those_of_arviz(chains, length, memory):
    rng, smooth = np.random.default_rng(length), np.zeros((chains, length))
    for n in range(1, length):
        smooth[:, n] = memory * smooth[:, n - 1] + rng.standard_normal(chains)
    smooth[:, 0] = rng.standard_normal(chains)
    sticky = np.take_along_axis(
        smooth, np.maximum.accumulate(np.arange(length) * (rng.random(smooth.shape) < 0.4), axis=1), axis=1
    )
    draws = np.array(
        [
            smooth,
            np.exp(smooth / 3) * 1e-6,
            sticky,
            smooth + np.arange(chains)[:, None],
            smooth * (1 + np.arange(chains))[:, None],
        ]
    )
    for quantity, found in zip(draws, diagnostics.describe(draws), strict=True):
        checks = (
            arviz.rhat(quantity),
            arviz.ess(quantity, method="bulk"),
            arviz.ess(quantity, method="tail", prob=(0.05, 0.95)),
        )
        np.testing.assert_allclose(
            found,
            [quantity.mean(), quantity.std(ddof=1), *np.quantile(quantity, [0.05, 0.5, 0.95]), *checks],
            rtol=1e-7,
        )
