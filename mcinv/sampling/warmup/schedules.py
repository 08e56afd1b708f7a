"""How much adaptive importance sampling a posterior gets. A covariance has d (d + 1) / 2 entries to
learn, so the draws of a round grow as the square of the dimension d.
"""

import math

from .importance import Adaptation

BATCH = 3
"""Searches come in threes: the fewest among which two can outvote one."""
SETTLED_SHARE = 0.06
"""With this effective share, a round has a few dozen effective draws, and its evidence can be believed."""
MANY_COORDINATES = 13
"""From this many on, independence proposals are seldom taken."""
COSTLY_DIMENSION = 18
"""From this many coordinates on, tempering is slow and seldom settles."""
_GROWTH = 1.8
"""Each batch draws this many times more than the last, which had too few to agree."""


def tempering(dimension: int, batch: int) -> Adaptation:
    """From the prior to the first round that settles: a rough answer, as cheaply as may be."""
    blocks_per_component = max(dimension * 0.7, 6, dimension * (dimension + 12) / 18 - 12)
    return Adaptation(
        # Later batches follow a disagreement, so they make room for more modes.
        components=8 if batch else 4,
        blocks=4 * math.ceil(_GROWTH**batch * blocks_per_component),
        # Less would leave too few points to fit to; more would take more rounds.
        least_share=0.1,
        enough=SETTLED_SHARE,
        good_rounds=1,
        # A bound that only a hopeless search reaches; patience ends the others.
        most_rounds=60 + 4 * dimension,
        # Shapes must shrink quickly.
        inertia=1.0,
        patience=10 if dimension >= COSTLY_DIMENSION and not batch else 12 + dimension // 3,
    )


def refinement(dimension: int, with_model_error: bool) -> Adaptation:
    """From what the searches found to a proposal that is good in the tails too."""
    # Model error leaves a posterior wide enough to bend in several ways, and then a better fit repays its
    # cost.
    bent = with_model_error and dimension < MANY_COORDINATES
    blocks = 16 * math.ceil(max(4, dimension * (dimension + 12) / 32)) * (2 if bent else 1)
    return Adaptation(
        # Enough to follow a funnel and a mild bend. Each proposal's density costs in proportion.
        components=16 if bent else 12,
        blocks=blocks,
        least_share=0.05,
        enough=SETTLED_SHARE,
        good_rounds=8,
        # A mixture that does not fit soon never will, and HMC takes over.
        most_rounds=5,
        # Shapes are nearly right, so noise matters more than speed.
        inertia=5.0,
        patience=12,
    )
