import numpy as np
from scipy import stats

from mcinv.compiled.functions import exp, log
from mcinv.compiled.jit import entry_point
from mcinv.compiled.memory import as_lanes
from mcinv.compiled.random import named_seed, new_stream, standard_normal, student_t, uniform


@entry_point
def elementary(values, out):
    for i in range(len(values)):
        as_lanes(out)[0, i], as_lanes(out)[1, i] = exp(as_lanes(values)[i]), log(as_lanes(values)[i])


@entry_point
def random_numbers(stream, out):
    for i in range(out.shape[1]):
        as_lanes(out)[0, i], as_lanes(out)[1, i], as_lanes(out)[2, i] = (
            uniform(stream),
            standard_normal(stream),
            student_t(stream),
        )


def test_exp_and_log_match_numpy():
    special = [
        0,
        -1,
        1,
        np.inf,
        -np.inf,
        np.nan,
        710,
        -800,
        1e-300,
        1e300,
        0.5,
        2,
        2**0.5,
        1 + 1e-15,
        708,
        -699,
    ]
    values = np.append(np.random.default_rng(0).uniform(-50, 50, 1600), special).reshape(-1, 16)
    out = np.zeros((2, *values.shape))
    elementary(values, out)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(out, [np.exp(values), np.log(values)], rtol=1e-15, atol=0)


def test_random_numbers_have_their_distributions():
    out = np.zeros((3, 50_000, 16))
    random_numbers(new_stream(named_seed(1)), out)
    for values, law in zip(out, (stats.uniform(), stats.norm(), stats.t(8)), strict=True):
        assert stats.kstest(values.ravel(), law.cdf).pvalue > 1e-3
        assert stats.binomtest(int((values > law.isf(1e-4)).sum()), values.size, 1e-4).pvalue > 1e-3
        assert np.abs(np.corrcoef(values.T) - np.eye(16)).max() < 5 / np.sqrt(50_000)
