import numpy as np
import pytest
from scipy import stats

from mcinv.verdicts.surprise import tail_chance, unseen_tail_chance


@pytest.mark.parametrize("of_rock", [0.1, 0.7, 0.99])
@pytest.mark.parametrize("gap", [-2.5, 2.5])
def test_the_chance_does_not_depend_on_whether_the_rock_or_the_scatter_is_uncertain(of_rock, gap):
    count = 200_000
    residuals = gap + of_rock * np.random.default_rng(0).standard_normal(count)
    expected = 2 * stats.norm.sf(2.5)
    chance = tail_chance(residuals, np.full(count, 1 - of_rock**2))
    assert chance == pytest.approx(expected, abs=4 * np.sqrt(2 * expected / count))


def test_the_unseen_tail_is_that_of_students_t():
    spread = stats.t(6).ppf((np.arange(100_000) + 0.5) / 100_000)
    assert unseen_tail_chance(4.5 + spread) == pytest.approx(2 * stats.t(6).sf(4.5), rel=0.02)
