"""The new plug of a formation as a rock: the plugs' stiffness, cracks and fluid, regressed draw by draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..answers.response import Responder
from ..compiled.functions import Array, Value
from ..models.base import under_pressure
from ..models.cracked.model import CrackedModel
from ..models.kernel import Plug, bulk_density, plug_of
from ..models.media import reuss_moduli
from ..models.parameters import Parameter
from ..models.saturation import PLUG
from ..posterior.priors import fixed
from ..problem import Problem
from ..problem.priors import with_priors
from ..rock.model import stress_range
from ..rock.pooled import PooledRock
from .new_plug import Regression, common_sign, filled, pooled_scale, usual_scale

_MOST_POROSITY = 0.95


class Beds(NamedTuple):
    """New plugs of one bed share their scatter."""

    normals: Array
    """By (bed, fitted plug, draw)."""
    of_plug: NDArray[np.int64]


class _Pooled(NamedTuple):
    sign: float
    """If it is pooled in logarithms; and otherwise 0."""
    coefficients: Array
    trends: Array
    """The same, without a new plug's scatter."""
    residuals: Array


def _problem_like(plugs: Sequence[Responder]) -> Problem:
    """That of the plug with the middle range of stress, with a pooled rock in the place of its model."""
    problem = sorted(
        (plug.problem for plug in plugs), key=lambda each: stress_range(each.experiment, 1.0)[1]
    )[len(plugs) // 2]
    options = {**CrackedModel.options, "symmetry": problem.model.symmetry}
    rock = PooledRock(options, problem.experiment, problem.model)
    of_plug = [slot and usual for slot, usual in zip(problem.slots, PLUG, strict=False)]
    states = problem.states
    if problem.rock == "dry":
        states = [
            state._replace(added_fluid=float(state.saturated > 0), added_density=0.0) for state in states
        ]
    return replace(
        problem.without_model_error(),
        model=rock,
        states=states,
        slots=[*of_plug, *with_priors(rock.slots, {"aligned_share": fixed(0.5)})],
        weighed_saturated=problem.weighed_saturated and problem.rock != "dry",
    )


def _of_plug(plug: Responder, rock: PooledRock) -> dict[str, Value]:
    """Its parameters, by the names that the pooled rock has for them."""
    problem, rows = plug.problem, plug.rows
    values = {name: rows[row] for name, row in problem.row_of.items()} | plug_of(rows)._asdict()
    if problem.has_density and problem.rock == "dry":
        emptied = {"saturation": 0.0} if plug.fluids() or problem.weighed_saturated else {}
        state = plug.state({"pressure": 0.0, **emptied})
        values["density"] = bulk_density(plug_of(plug.rows_for(emptied)), state)
    values["K_mineral"] = plug.mineral(rows)
    return values | rock.parameters_like(
        problem.model, rows, lambda pressure: plug.medium(under_pressure(pressure), rows)
    )


class NewRock:
    def __init__(self, plugs: Sequence[Responder], regression: Regression) -> None:
        self.regression, self.problem = regression, _problem_like(plugs)
        self.fluid_stiffens, draws = plugs[0].fluid_stiffens, plugs[0].rows.shape[1]
        assert isinstance(self.problem.model, PooledRock)
        with np.errstate(all="ignore"):
            of_plugs = [_of_plug(plug, self.problem.model) for plug in plugs]
        self.slots = [*PLUG, *self.problem.slots[len(PLUG) :]]
        self.unpooled = self.problem.with_unseen(
            np.array([[_centre(slot)] * draws for slot in self.problem.parameters])
        )
        self.pooled: dict[int, _Pooled] = {}
        """For each row that differs between the plugs."""
        for row, slot in enumerate(self.slots):
            known = [values.get(slot.name, math.nan) if slot else math.nan for values in of_plugs]
            values = np.array([np.broadcast_to(each, draws) for each in known])
            if (is_known := np.isfinite(values).any(axis=1)).any():
                values = filled(np.where(is_known[:, None], values, np.nanmedian(values[is_known], axis=0)))
                self.unpooled[row] = values[0]
                if np.ptp(values, axis=0).any():
                    sign = common_sign(values) if slot and not _is_linear(slot) else 0.0
                    values = pooled_scale(values, sign)
                    self.pooled[row] = _Pooled(
                        sign,
                        regression.coefficients(values),
                        regression.coefficients(values, with_scatter=False),
                        regression.residuals(values),
                    )

    def responder(self, properties: Mapping[str, Array], count: int, beds: Beds | None = None) -> Responder:
        """With so many new plugs, each with its row of the `properties`. Its answers are by (plug, draw).

        They are one rock, whose scatter about the trends they all share, unless they lie in `beds`.
        """
        terms = self.regression.terms(np.hstack([np.zeros((count, 0)), *properties.values()]))
        rows = np.repeat(self.unpooled[:, None], len(terms), axis=1)
        for row, pooled in self.pooled.items():
            slot, values = self.slots[row], terms @ (pooled.trends if beds else pooled.coefficients)
            assert slot
            if beds:
                values += np.einsum("bpd,pd->bd", beds.normals, pooled.residuals)[beds.of_plug]
            rows[row] = np.clip(usual_scale(values, pooled.sign), slot.low, slot.high)
        self._make_possible(plug_of(rows), rows, properties.get("porosity"))
        return Responder(self.problem, rows, self.fluid_stiffens)

    def _make_possible(self, plug: Plug, rows: Array, porosity: Array | None) -> None:
        """It has the porosity that was asked for, and no frame stiffer than the Voigt bound of
        its mineral.
        """
        plug.porosity[:] = np.minimum(plug.porosity, _MOST_POROSITY) if porosity is None else porosity
        model = self.problem.model
        assert isinstance(model, PooledRock)
        frame = reuss_moduli(model.at_top(rows)).bulk
        plug.K_mineral[:] = np.fmax(plug.K_mineral, frame / (1 - np.nan_to_num(plug.porosity)))


def _centre(slot: Parameter | None) -> float:
    return slot.prior.centre if slot and slot.prior else math.nan


def _is_linear(slot: Parameter) -> bool:
    """Anisotropy, shares and latent numbers may be 0, so their logarithms mean nothing."""
    return slot.name not in Plug._fields and not (slot.prior and slot.prior.logarithmic)
