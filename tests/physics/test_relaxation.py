import numpy as np
import pytest
from experiments import FREQUENCIES, TRUTH
from scipy.integrate import quad

from mcinv import forward


@pytest.mark.parametrize("alpha", [0, 0.3, 0.65, 0.99])
def test_it_matches_complex_arithmetic_over_thirty_decades(alpha):
    frequency = np.geomspace(1e-15, 1e15, 301)
    expected = 16 - 4 / (1 + (2j * np.pi * frequency * 5e-3) ** (1 - alpha))
    found = forward.cole_cole(frequency, **TRUTH | {"alpha": alpha})
    np.testing.assert_allclose([found.real, found.imag], [expected.real, expected.imag], rtol=1e-12)
    assert np.isfinite(forward.cole_cole([1e-300, 1e300], **TRUTH | {"alpha": alpha})).all()


def test_reference_value_and_the_standard_linear_solid():
    assert forward.cole_cole(10 / (2 * np.pi), M_0=5, M_inf=10, tau=1, alpha=0.65) == pytest.approx(
        8.520363 + 0.595008j, abs=1e-6
    )
    x = 2 * np.pi * FREQUENCIES * 5e-3
    np.testing.assert_allclose(
        forward.cole_cole(FREQUENCIES, **TRUTH | {"alpha": 0}),
        (12 + 16 * x**2 + 4j * x) / (1 + x**2),
        rtol=1e-12,
    )


@pytest.mark.parametrize("frequency", [1, 30, 2000])
def test_kramers_kronig(frequency):
    here = forward.cole_cole(frequency, **TRUTH)

    def integrand(u):
        return (forward.cole_cole(frequency * np.exp(u), **TRUTH).imag - here.imag * np.exp(u)) / -np.expm1(
            2 * u
        )

    assert 12 + 2 / np.pi * (quad(integrand, -60, 0)[0] + quad(integrand, 0, 60)[0]) == pytest.approx(
        here.real, rel=1e-7
    )
