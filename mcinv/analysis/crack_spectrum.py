"""The crack spectrum as an answer: how many cracks close at each pressure, and how thin they are."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from ..models.base import Model, under_pressure
from ..models.stress_sensitivity.spectrum import Spectrum, spectrum_of
from ..models.symmetry import describe
from ..physics.crack_spectrum import FATTEST_CRACK, closing_pressure_per_aspect, crack_density_per_compliance
from ..physics.stiffness import p_modulus, poisson_ratio
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..vocabulary.columns import Names
from .media import storage_medium
from .predict import Row, statistics_of
from .stored import Stored

_PER_DECADE = 8
"""Closing pressures: about two for each knot of the spectrum."""
_STEP = 0.01
"""In log10 P, for the derivative of the compressibility."""


class Cracks(NamedTuple):
    """All but the first are by (pressure, draw), and the last two are for each decade of closing pressure."""

    closing_pressure: Array
    aspect_ratio: Array
    crack_density: Array
    crack_porosity: Array


def cracks_of(model: Model, spectrum: Spectrum, rows: Array) -> Cracks:
    """As dry penny cracks, in a rock with the Reuss moduli that this one has at its highest pressure."""

    def moduli(pressure: float) -> dict[str, Array]:
        return dict(describe(storage_medium(model.medium(rows, under_pressure(pressure)), "K"), ("K", "mu")))

    bulk, shear = moduli(spectrum.knots.top).values()
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    highest = max(FATTEST_CRACK * float(np.median(per_aspect)), spectrum.knots.top)
    first, last = (round(_PER_DECADE * math.log10(end)) for end in (spectrum.knots.floor / 2, highest))
    pressures = 10 ** (np.arange(first, last + 1) / _PER_DECADE)
    lost = [1 / moduli(at * 10**-_STEP)["K"] - 1 / moduli(at * 10**_STEP)["K"] for at in pressures.tolist()]
    compliance = np.array(lost) / (2 * _STEP)
    return Cracks(
        closing_pressure=pressures,
        aspect_ratio=pressures[:, None] / per_aspect,
        crack_density=compliance * crack_density_per_compliance(bulk, poisson_ratio(bulk, shear)),
        crack_porosity=compliance * GPA_PER_MPA * pressures[:, None],
    )


def spectrum_rows(stored: Stored, samples: Names) -> list[Row]:
    found = []
    for index in stored.indices(samples):
        posterior = stored.posterior(index)
        if not (spectrum := spectrum_of(posterior.problem.model)):
            continue
        cracks = cracks_of(posterior.problem.model, spectrum, posterior.rows())
        for name in ("crack_density", "crack_porosity"):
            for n, pressure in enumerate(cracks.closing_pressure.tolist()):
                is_seen = spectrum.measured[0] <= pressure <= spectrum.measured[1]
                found.append(
                    {
                        "sample": posterior.problem.name,
                        "closing_pressure [MPa]": pressure,
                        "aspect_ratio": float(np.median(cracks.aspect_ratio[n])),
                        "quantity": f"{name} per decade",
                        **statistics_of(getattr(cracks, name)[n]),
                        "note": "" if is_seen else "not seen by the data",
                        "rock": posterior.problem.rock,
                    }
                )
    if not found:
        raise InputError(f"{stored.file.path}: this fit has no crack spectrum. Fit with `closure: spectrum`.")
    return found
