"""A rock that is given by how much closes, and not by latent numbers, so that it can be a mean of plugs.

Its parameters are each family's closing rates, summed outwards from the knot at the top. Data measure those
sums well, and a single rate poorly, so the sums are what may be regressed from plug to plug.
"""

from collections.abc import Callable

import numpy as np

from ..compiled.functions import Array, Value, maximum
from ..models.base import Medium, Model, Options
from ..models.experiment import Experiment
from ..models.kernel import PLUG_ROWS
from ..models.media import reuss_moduli, storage_medium
from ..models.parameters import Parameter
from ..models.symmetry import describe, stiffness_from, stiffness_parameters
from ..physics.crack_spectrum import SPACING, open_area
from ..physics.measurement import AnisotropicMedium
from ..physics.stiffness import Voigt, invert
from ..posterior.priors import lognormal
from .families import BULK_AND_SHEAR
from .knots import Knots
from .layout import HEAD, ROW, knot_at
from .model import Rock

_REACH_OF_LAWS = 4
"""Another law is followed to so many times the top. Its slope makes it impossible not far beyond."""


def summed_rates(
    rows: Value, stiffness: Voigt, compliance: Voigt, least: Value, settings: Array, out: Value
) -> None:
    """No rate is negative, so a new plug never softens under load."""
    count, sums = int(settings[HEAD.knots]), rows[int(settings[HEAD.spectrum_row]) :]
    top = _top_knot(settings)
    for family in range(int(settings[HEAD.families])):
        for outwards in (range(top, count), range(top - 1, -1, -1)):
            so_far = 0.0
            for index in outwards:
                reached = maximum(sums[family * count + index], so_far)
                out[family * count + index], so_far = reached - so_far, reached


def _top_knot(settings: Value) -> int:
    """The first with most of its hat above the top."""
    return next(n for n in range(int(settings[HEAD.knots])) if knot_at(settings, n).above_top > SPACING / 2)


def _areas(knots: Knots, pressures: Array) -> Array:
    return open_area(np.log(pressures + knots.floor)[:, None], knots.x)  # type: ignore[arg-type]


class PooledRock(Rock):
    put_rates = staticmethod(summed_rates)  # type: ignore[assignment]

    def __init__(self, options: Options, experiment: Experiment, like: Model) -> None:
        """It has the families of the plug that it is `like`; or for another law, two that can follow any."""
        families = like.families if isinstance(like, Rock) else BULK_AND_SHEAR
        self.families_by_symmetry = {like.symmetry: families}  # type: ignore[misc]
        super().__init__(options, experiment)
        self.orientations, self.has_static_moduli = like.orientations, like.has_static_moduli

    def at_top(self, rows: Array) -> Medium:
        """The dry frame under the highest measured stress, which takes no crack to work out."""
        stiffness = stiffness_from(self.settings[HEAD.symmetry], rows[PLUG_ROWS + ROW.stiffness :])
        return AnisotropicMedium(stiffness, invert(stiffness))

    @staticmethod
    def can_follow(model: Model, experiment: Experiment) -> bool:
        """Whether a spectrum can stand in for this plug: its own, or an isotropic dry frame under
        pressure.
        """
        is_isotropic_frame = model.has_stiffness and model.symmetry == "isotropic" and not model.traps_fluid
        has_factors = experiment.has_static_data or experiment.substitution == "unrelaxed"
        under_pressure_alone = (
            tuple(model.varies) == ("stress",) and experiment.hydrostatic and not experiment.is_cycle
        )
        is_plain_rock = isinstance(model, Rock) and not (model.has_loss or experiment.is_cycle)
        return is_plain_rock or (is_isotropic_frame and under_pressure_alone and not has_factors)

    def spectrum_parameters(self) -> list[Parameter]:
        return [
            Parameter(f"closing_{family}_{knot}", "1/GPa", "sum of closing rates", lognormal(1, 1), -np.inf)
            for family in range(len(self.families.members))
            for knot in range(len(self.knots.x))
        ]

    def parameters_like(
        self, plug: Model, rows: Array, frame_at: Callable[[float], Medium]
    ) -> dict[str, Value]:
        """The stiffness and the sums that give one plug's dry frame, which `frame_at` has at any pressure."""
        knots = self.knots
        pressures = np.exp(np.arange(knots.x[0], knots.x[-1] + SPACING, SPACING / 2)) - knots.floor
        if isinstance(plug, Rock):
            rates = plug.closing_rates(rows)
            curves = np.einsum("pk,fkd->fpd", _areas(plug.knots, pressures), rates)
        else:
            reach = _REACH_OF_LAWS * knots.top
            followed = [
                reuss_moduli(frame_at(each)) for each in (*pressures[pressures < reach].tolist(), reach)
            ]
            curves = np.fmin.accumulate(1 / np.array(followed), axis=0).swapaxes(0, 1)
            curves = (curves - curves[:, -1:])[:, np.minimum(np.arange(len(pressures)), len(followed) - 1)]
        rates, top = np.linalg.pinv(_areas(knots, pressures)) @ curves, _top_knot(self.settings)
        sums = np.concatenate(
            [rates[:, :top][:, ::-1].cumsum(axis=1)[:, ::-1], rates[:, top:].cumsum(axis=1)], axis=1
        )
        names = tuple(each.name for each in stiffness_parameters(self.symmetry, "", "") if each.prior)
        return {
            **describe(storage_medium(frame_at(knots.top)), names, "_top"),
            **{
                each.name: row
                for each, row in zip(
                    self.spectrum_parameters(), sums.reshape(-1, sums.shape[-1]), strict=True
                )
            },
            "aligned_share": plug.aligned_share(rows),
        }
