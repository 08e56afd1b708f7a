"""Whether an independence sampler can be trusted with this posterior, or HMC must join it.

Independence proposals do not notice what their mixture lacks. A funnel's neck is harmless, since chains
stick in it and are seen to fail. The far end of a bent ridge is not: they would miss it, and still pass
R-hat and ESS.
"""

import math

import numpy as np

from ...compiled.functions import Array
from ...posterior.arrays import Target
from ...posterior.priors import normal_log_density
from ...posterior.target import log_densities
from ..mixture.fitting import WIDE_SCALE
from .importance import Adapted

_GOOD_SHARE = 0.45
"""The effective share of proposals that is needed. A poorer fit is likely to lack a tail."""
_MOST_BEND = 0.5
"""The divergence from a Gaussian, in nats, beyond which a mixture may lack the end of a ridge."""
_THINNING = 3
"""Resampled points come in runs of copies, which would only be evaluated again."""


def independence_suffices(target: Target, adapted: Adapted) -> bool:
    if adapted.share < _GOOD_SHARE:
        return False
    positions = adapted.points.swapaxes(0, 1).reshape(len(target.coordinates), -1)
    return _divergence(target, adapted, positions[:, ::_THINNING].copy()) < _MOST_BEND


def _divergence(target: Target, adapted: Adapted, positions: Array) -> float:
    """Kullback and Leibler's, of the posterior from a Gaussian of its own mean and covariance."""
    whitener = np.linalg.inv(adapted.mixture.factor[0]) * math.sqrt(WIDE_SCALE)
    whitened = np.einsum("ij,jn->in", whitener, positions - adapted.mixture.mean[0, :, None])
    log_gaussian = np.log(whitener.diagonal()).sum() + normal_log_density(whitened).sum(axis=0)
    return float(
        (log_densities(target, positions, 0).sum(axis=0) - log_gaussian).mean() - adapted.log_evidence
    )
