import numpy as np
import pytest

from mcinv.compiled import tracing
from mcinv.models.kernel import Plug, State
from mcinv.models.user_law import traced
from mcinv.models.user_model import law_functions
from mcinv.posterior.priors import normal

X, Y = np.random.default_rng(0).normal(size=(2, 200)) * np.geomspace(1e-3, 30, 200)
OTHERS = {
    "where": lambda x, y: np.where((x > 0) & ~(y >= 1) | (x == y), x, y),
    "clip": lambda x, y: np.clip(x, None, 0.5) + np.clip(y, a_min=-1, a_max=1),
    "powers": lambda x, y: x**3 + y**-2 + abs(x) ** 1.5 + abs(y) ** x + 10**x + x**0,
    "whole powers of a negative number": lambda x, y: (1 - x) ** 20 + (x / 30) ** np.floor(y) * (y > 0),
    "root on the imaginary axis": lambda x, y: np.sqrt(-1j * x).imag + 2 * np.sqrt(1j * y).real,
    "arrays": lambda x, y: np.sum(np.exp(-abs(x) * np.array([1.0, 2.0]))) + sum([x, y]),
    "complex": lambda x, y: abs(1 / (1 + (2j * abs(x)) ** (0.3 + 0.01 * y))) + np.sqrt(x + 1j * y).imag,
}
NOT_UFUNCS = {
    "where",
    "clip",
    "real",
    "imag",
    "zeros_like",
    "ones_like",
    "full_like",
    "invert",
    "bitwise_and",
    "bitwise_or",
}


def recorded(function):
    law = traced(lambda x, y: (function(x, y), 1.0), "f", dict.fromkeys("xy", normal(0, 1)), {})
    prepare, moduli_at = law_functions(law)
    plug = Plug(*np.ones((6, len(X))))
    return moduli_at(prepare([X, Y], plug, [], None)[0], plug, State())[0]


@pytest.mark.parametrize("name", [*sorted(tracing._REAL.keys() - NOT_UFUNCS), *OTHERS])
def test_the_recorded_steps_give_what_numpy_does(name):
    function = OTHERS.get(name) or (lambda *both: getattr(np, name)(*both[: getattr(np, name).nin]))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            recorded(function),
            [1.0 * function(x, y) for x, y in zip(X, Y, strict=True)],
            rtol=1e-9,
            atol=1e-12,
        )
