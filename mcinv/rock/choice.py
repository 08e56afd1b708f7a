"""`stress_sensitivity`: the rock, unless a config asks for one of the older laws."""

import itertools
from collections.abc import Collection
from typing import ClassVar

from ..errors import some
from ..laws import isotropic, tensor_parameters
from ..laws.tensor import law_for
from ..models.base import Model, OptionError, Options
from ..models.cracked.model import CrackedModel
from ..models.experiment import Experiment
from ..models.parameters import MODEL_ERROR
from ..models.symmetry import SYMMETRIES
from .model import Rock
from .relaxing import RelaxingRock

_KEYS_OF_LAWS = ("tensor", "plugs", "stress")
PARAMETERS_OF_LAWS = {MODEL_ERROR.name, *(parameter.name for parameter in isotropic.frame_parameters())} | {
    parameter.name
    for symmetry, tensor in itertools.product(SYMMETRIES, ("per_axis", "cubic"))
    for parameter in tensor_parameters.frame_parameters(symmetry, tensor)
    if parameter
}


class StressSensitivity(CrackedModel):
    name = "stress_sensitivity"
    options: ClassVar[Options] = {**CrackedModel.options, "shift": None}

    @classmethod
    def settled(cls, options: Options, given: Options, named: Collection[str]) -> tuple[Options, list[str]]:
        closure, notes = options["closure"], []
        if closure is None:
            reasons = [
                f"`{name}`" for name in (*given, *named) if name in (*_KEYS_OF_LAWS, *PARAMETERS_OF_LAWS)
            ]
            closure = "exponential" if reasons else "spectrum"
            if reasons:
                notes.append(
                    f"the config sets {some(reasons)}, so the exponential law is fitted, and not the crack "
                    "spectrum. Write `model.closure` to choose"
                )
        if closure == "spectrum" and options["tensor"]:
            raise OptionError(
                "model.tensor", "a crack spectrum has no such tensor. Remove this, or `closure`."
            )
        if options["pressure_range"] and closure != "spectrum":
            raise OptionError(
                "model.pressure_range",
                f"only a crack spectrum can be described over another range, and this fit has the {closure} "
                "law. Remove this, and exclude the rows outside the range instead.",
            )
        if closure == "spectrum" and options["symmetry"] != "isotropic" and "plugs" not in given:
            options = {**options, "plugs": "oblique"}
        return {**options, "closure": closure}, notes

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        kinds = {"grain_strain"} if options["closure"] == "spectrum" else set()
        return super().takes(options) | kinds | ({"viscosity"} if options.get("shift") else set())

    @classmethod
    def for_sample(cls, options: Options, experiment: Experiment) -> Model:
        return (Rock if options["closure"] == "spectrum" else law_for)(options, experiment)


class OverFrequencies(StressSensitivity):
    """What `stress_sensitivity` is for a table that spans them."""

    varies = RelaxingRock.varies

    @classmethod
    def for_sample(cls, options: Options, experiment: Experiment) -> Model:
        return RelaxingRock(options, experiment)
