"""A prediction as the quantity of a study: its value at a state, or its relative change to another."""

from typing import NamedTuple

from ..answers.predict import Asked, Plug
from ..answers.quantities import unit_for
from ..answers.questions import Pair, one_pair
from ..compiled.functions import Array
from ..config.schema import OfPredictions
from ..errors import InputError
from ..problem import Plan
from .base import chosen_quantities


class Chosen(NamedTuple):
    fitted: list[str]
    predicted: list[str]
    pair: Pair

    def draws(self, plug: Plug) -> dict[str, tuple[str, Array]]:
        """The unit and the draws of each prediction, by its label."""
        if not self.predicted:
            return {}
        by_label = {each.quantity: each for each in next(plug.blocks(Asked(self.predicted), [self.pair]))[1]}
        labels = [
            next(label for label in (f"{name} relative change", f"{name} change", name) if label in by_label)
            for name in self.predicted
        ]
        return {label: (by_label[label].unit, by_label[label].draws[0]) for label in labels}


def chosen(plan: Plan, options: OfPredictions, key: str) -> Chosen:
    """With `at`, whatever can be predicted is. The others are quantities of the fit."""
    if not options.at:
        if options.to or options.by:
            raise plan.origin.error(f"{key}.at", "a change needs its first state. Add `at`.")
        return Chosen(chosen_quantities(plan, options.quantities, f"{key}.quantities"), [], ({}, {}))
    try:
        pair = one_pair(options.at, options.to, options.by)
    except InputError as error:
        raise plan.origin.error(f"{key}.at", str(error)) from None
    of_fit = {quantity.name for quantity in plan.quantities}
    predicted = [name for name in options.quantities if name not in of_fit or unit_for(name)]
    if not predicted:
        raise plan.origin.error(f"{key}.at", "name what to predict there, as in `quantities: [vp]`.")
    return Chosen([name for name in options.quantities if name not in predicted], predicted, pair)
