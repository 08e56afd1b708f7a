"""The other leg of a cycle: the same rock, with each closing rate times a smooth random factor.

Real rocks are faster on unloading as often as slower, so the factor is centred on 1. The legs meet under the
highest stress, but for a small step from creep.
"""

import functools
from dataclasses import replace
from typing import Any

from ..compiled.functions import Array, Value, exp
from ..compiled.jit import formula
from ..compiled.linear_algebra import weighted_sum
from ..models.cracked.chain import Formula, FrameLaw
from ..models.kernel import Plug, State
from ..models.parameters import Parameter, latent
from ..physics.crack_spectrum import SPACING
from ..physics.stiffness import scaled
from ..posterior.priors import lognormal
from .layout import FAMILY, HEAD, KNOT_FIELDS, ROW, STATIC_SHAPES, family_place, knot_at, knot_place
from .rates import SPARE_TABLES, Rates, open_at_top

LEG_TABLES = 4
"""More spare tables: the other leg's cracks, pores, static cracks, and the sum of the first two."""
_SHARED, _SLIDING_APART = 0.25, 0.15
"""Standard deviations of the logarithm of the factor: of its level, and as much again of its curve."""
_FACTORS = (
    # The legs of real cycles part by up to 1 % in velocity at the turn.
    Parameter("leg_step", "1", "compliance after the turn over that before it", lognormal(1, 0.015)),
    # A first loading also crushes and slides what unloading does not give back.
    Parameter(
        "leg_static_factor", "1", "the other leg's static crack factor over this one's", lognormal(1, 0.4)
    ),
    Parameter("leg_static_frame_factor", "1", "the same for the static frame factor", lognormal(1, 0.2)),
)


def leg_parameters(is_cycle: bool, has_static_data: bool) -> list[Parameter]:
    unseen = "" if is_cycle else "leg"
    step, *static = (replace(each, nuisance=True) for each in _FACTORS)
    return [
        replace(step, unseen=unseen),
        *(replace(each, unseen=unseen if has_static_data else "leg") for each in static),
        *(
            latent(f"leg_{kind}_{n}", "the other leg", unseen)
            for kind in ("shared", "sliding")
            for n in range(STATIC_SHAPES + 1)
        ),
    ]


@formula
def _curve(shapes: Array, latents: Value) -> Value:
    return latents[0] + weighted_sum(shapes, latents[1 : 1 + STATIC_SHAPES])


def _other_leg(split: bool, static: bool) -> Formula:
    def other_leg(rock: Rates, rows: Value, settings: Array, spare: Value) -> Rates:
        count, families = int(settings[HEAD.knots]), int(settings[HEAD.families])
        size = count * families
        tables = spare[SPARE_TABLES * size + count :]
        cracks, pores, static_cracks, total = (
            tables[0:],
            tables[size:],
            tables[2 * size :],
            tables[3 * size :],
        )
        for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
            at = knot_place(settings, index) + KNOT_FIELDS
            shapes = settings[at : at + STATIC_SHAPES]
            # What the cycle never closed, it did not change.
            reached = 1.0 - knot_at(settings, index).above_top / SPACING
            shared = (reached * _SHARED) * _curve(shapes, rows[ROW.latent_leg_shared_0 :])
            apart = (reached * _SLIDING_APART) * _curve(shapes, rows[ROW.latent_leg_sliding_0 :])
            opening, sliding = exp(shared), exp(shared + apart)
            for family in range(families):
                row = family * count + index
                factor = sliding if settings[family_place(family) + FAMILY.slides] else opening
                cracks[row] = factor * rock.cracks[row]
                total[row] = cracks[row]
                if split:
                    pores[row] = factor * rock.pores[row]
                    total[row] = cracks[row] + pores[row]
                if static:
                    static_cracks[row] = factor * rows[ROW.leg_static_factor] * rock.static_cracks[row]
        return Rates(
            top=scaled(rock.top, rows[ROW.leg_step]),
            open_at_top=open_at_top(total, scaled(rock.top, 0.0), settings),
            cracks=cracks,
            pores=pores,
            static_cracks=static_cracks,
            static_frame_factor=rock.static_frame_factor * rows[ROW.leg_static_frame_factor],
            aligned_share=rock.aligned_share,
            weights=rock.weights,
        )

    return formula(other_leg)


def _on_its_leg(of_one_leg: Formula) -> Formula:
    def on_leg(legs: tuple[Rates, Rates], plug: Plug, settings: Array, state: State) -> Any:
        return of_one_leg(legs[1] if state.other_leg else legs[0], plug, settings, state)

    return formula(on_leg)


@functools.cache
def round_cycle(law: FrameLaw, split: bool, static: bool) -> FrameLaw:
    """Its rock is a pair of `Rates`."""
    first_leg, other_leg = law.prepare, _other_leg(split, static)

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[tuple[Rates, Rates], Value]:
        rock, possible = first_leg(rows, plug, settings, spare)
        return (rock, other_leg(rock, rows, settings, spare)), possible

    assert law.quick_compliances
    return law._replace(
        name=f"{law.name}_cycle",
        prepare=formula(prepare),
        compliances=_on_its_leg(law.compliances),
        porosity=_on_its_leg(law.porosity),
        strains=_on_its_leg(law.strains),
        quick_compliances=_on_its_leg(law.quick_compliances),
    )
