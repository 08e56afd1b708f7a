"""The crack spectrum as a table."""

import numpy as np

from ..errors import InputError
from ..models.penny_cracks import cracks_of
from ..vocabulary.columns import Names
from .predict import Row, statistics_of
from .stored import Stored


def spectrum_rows(stored: Stored, samples: Names) -> list[Row]:
    rows = []
    for index in stored.indices(samples):
        posterior = stored.posterior(index)
        if not (seen := posterior.problem.model.spectrum_range):
            continue
        with np.errstate(all="ignore"):
            cracks = cracks_of(posterior.problem.model, posterior.rows())
        for name in ("crack_density", "crack_porosity"):
            for n, pressure in enumerate(cracks.closing_pressure.tolist()):
                rows.append(
                    {
                        "sample": posterior.problem.name,
                        "closing_pressure [MPa]": pressure,
                        "aspect_ratio": float(np.median(cracks.aspect_ratio[n])),
                        "quantity": f"{name} per decade",
                        **statistics_of(getattr(cracks, name)[n]),
                        "note": "" if seen[0] <= pressure <= seen[1] else "not seen by the data",
                        "rock": posterior.problem.rock,
                    }
                )
    if not rows:
        raise InputError(f"{stored.file.path}: this fit has no crack spectrum. Fit with `closure: spectrum`.")
    return rows
