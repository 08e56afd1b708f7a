"""One sample's posterior beside its prior."""

import numpy as np

from ..answers.stored import Posterior
from ..compiled.functions import Array
from ..models.parameters import Quantity
from ..vocabulary.symbols import label
from .charts import COLOURS, GREY, Axis, Chart, Layer, Panel

_MOST_SHOWN, _PRIOR_DRAWS = 12, 2000


def main_parameters(posterior: Posterior, most: int) -> list[Quantity]:
    """The free parameters that matter most."""
    problem = posterior.problem
    free = [p for p in problem.free if not p.latent]
    free.sort(key=lambda p: (p.nuisance, p.name not in problem.model.headline))
    found: list[Quantity] = [*free]
    extra = [
        q
        for q in problem.quantities
        if q.name in problem.model.headline and q not in found and np.ptp(posterior.draws[q.name]) > 0
    ]
    # Where the parameters are latent numbers, the answers are derived.
    is_latent = any(slot and slot.latent and not slot.unseen for slot in problem.model.slots)
    return (extra + found if is_latent else found)[:most]


def label_of(posterior: Posterior, quantity: Quantity) -> str:
    apparent = posterior.problem.rock == "saturated" and "_drys" in quantity.name
    name = quantity.name.replace("_drys", "_closed") if apparent else quantity.name
    return label(name, quantity.unit) + ", sat." * apparent


def is_logarithmic(quantity: Quantity, values: Array) -> bool:
    prior = getattr(quantity, "prior", None)
    return bool(values.min() > 0) and (prior is None or prior.logarithmic)


def edges_for(values: Array, logarithmic: bool, count: int) -> Array:
    """Of a histogram that leaves out the last few draws at each end."""
    low, high = np.sort(values)[[len(values) // 500, -1 - len(values) // 500]]
    return (np.geomspace if logarithmic else np.linspace)(
        low, max(high, low + 1e-9 * abs(low) + 1e-300), count
    )


def histogram(values: Array, edges: Array, colour: str, alpha: float) -> Layer:
    counts = np.histogram(values, edges)[0]
    return Layer("histogram", edges, (counts / max(counts.max(), 1)).round(2), colour, alpha=alpha)


def prior_and_posterior(posterior: Posterior) -> Chart:
    """Each scaled to the same height."""
    prior, panels = posterior.prior(_PRIOR_DRAWS), []
    for quantity in main_parameters(posterior, _MOST_SHOWN):
        before, after = (
            prior[quantity.name][np.isfinite(prior[quantity.name])],
            posterior.draws[quantity.name].ravel(),
        )
        logarithmic = is_logarithmic(quantity, np.concatenate([before, after]))
        wide, edges = edges_for(before, logarithmic, 22), edges_for(after, logarithmic, 22)
        axis = Axis(
            label_of(posterior, quantity), logarithmic, (min(wide[0], edges[0]), max(wide[-1], edges[-1]))
        )
        panels.append(
            Panel(
                axis, None, [histogram(before, wide, GREY, 0.45), histogram(after, edges, COLOURS[0], 0.85)]
            )
        )
    return Chart(
        "prior and posterior",
        panels,
        4,
        key=(("light", "prior"), ("histogram", "posterior")),
        remark="Each is scaled to the same height. The prior is what was assumed before the data, "
        "so a value is measured as far as its posterior is narrower.",
    )
