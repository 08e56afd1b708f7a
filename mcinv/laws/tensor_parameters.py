"""The parameters of the tensor theory: a stiffness, and a set of cracks normal to each axis."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..compiled.functions import Array, Value, given
from ..compiled.jit import formula
from ..models.closing_priors import PHI_C0_MEANING, PHI_C0_PRIOR, THETA_C_PRIOR, scaled_slope, slope_parameter
from ..models.kernel import places
from ..models.parameters import Parameter, Quantity, declare, qualified
from ..models.symmetry import CLOSED, ISOTROPIC, stiffness_from, stiffness_parameters
from ..physics.stiffness import compressibility, invert, positive_definite
from ..physics.stress_sensitivity import AnisotropicFrame, crack_porosity, crack_set
from ..posterior.priors import lognormal, normal

BULK_PER_C33 = 0.6
"""Roughly, for any rock. It only scales coordinates and a wide prior, so it need not be exact."""
_AXIS_PHI_C0_PRIOR = lognormal(PHI_C0_PRIOR.first * 0.4, PHI_C0_PRIOR.second)


_CRACKS, ROW = declare(
    *(
        Parameter(f"theta_c_{i}", "1", f"stress sensitivity θc, normal to axis {i}", THETA_C_PRIOR)
        for i in (1, 2, 3)
    ),
    *(
        Parameter(f"phi_c0_{i}", "1", f"compliant porosity φc0, normal to axis {i}", _AXIS_PHI_C0_PRIOR, 0, 1)
        for i in (1, 2, 3)
    ),
    slope_parameter("slope", "closing of stiff pores"),
    Parameter("W_over_U", "1", "shear sensitivity to cracks in its plane", lognormal(1, 0.7), 0),
    Parameter("V_over_U", "1", "shear sensitivity to cracks across it", normal(0, 0.5), -math.inf),
)
STIFFNESS_ROW = len(_CRACKS)
"""The row at which the stiffness starts."""


class Settings(NamedTuple):
    symmetry: int
    one_rate: bool
    """Whether all three axes share θc."""
    closure_row: int


SETTING = places(Settings._fields)


def crack_axes(symmetry: str) -> tuple[int, ...]:
    return (1, 3) if symmetry == "ti" else (1, 2, 3)


def frame_parameters(symmetry: str, tensor: str, suffix: str = "", when: str = "") -> list[Parameter | None]:
    """The rows that `anisotropic_frame` reads. An axis with no row of its own follows axis 1."""
    declared = {parameter.name: parameter for parameter in _CRACKS}
    axes = crack_axes(symmetry)
    used = {"slope": declared["slope"]}
    if tensor == "per_axis":
        used |= {f"theta_c_{axis}": declared[f"theta_c_{axis}"] for axis in axes}
    else:
        used["theta_c_1"] = Parameter("theta_c", "1", "stress sensitivity θc", THETA_C_PRIOR)
    if symmetry == "isotropic":
        used["phi_c0_1"] = Parameter("phi_c0", "1", PHI_C0_MEANING, PHI_C0_PRIOR, 0, 1)
    else:
        used |= {f"phi_c0_{axis}": declared[f"phi_c0_{axis}"] for axis in axes}
        used["slope"] = replace(declared["slope"], prior=scaled_slope("C33_drys", 1 / BULK_PER_C33))
    if tensor == "cubic":
        used |= {name: declared[name] for name in ("W_over_U", "V_over_U")}
    cracks = [qualified(used[name], suffix, when) if name in used else None for name in declared]
    return [*cracks, *stiffness_parameters(symmetry, "_drys" + suffix, CLOSED + when)]


@formula
def anisotropic_frame(rows: Value, settings: Array) -> tuple[AnisotropicFrame, Value]:
    stiffness = stiffness_from(settings[SETTING.symmetry], rows[STIFFNESS_ROW:])
    compliance = invert(stiffness)
    closed = compressibility(compliance)
    theta_c = rows[ROW.theta_c_1]
    phi_c0 = rows[ROW.phi_c0_1] * (1 / 3 if settings[SETTING.symmetry] == ISOTROPIC else 1.0)
    frame = AnisotropicFrame(
        compliance=compliance,
        cracks_1=crack_set(closed, theta_c, phi_c0),
        cracks_2=crack_set(closed, given(rows[ROW.theta_c_2], theta_c), given(rows[ROW.phi_c0_2], phi_c0)),
        cracks_3=crack_set(closed, given(rows[ROW.theta_c_3], theta_c), given(rows[ROW.phi_c0_3], phi_c0)),
        slope=rows[ROW.slope],
        shear_in_plane=given(rows[ROW.W_over_U], 1.0),
        shear_across=given(rows[ROW.V_over_U], 0.0),
    )
    return frame, positive_definite(stiffness)


def crack_quantities(symmetry: str, per_axis: bool, suffix: str = "", when: str = "") -> list[Quantity]:
    rates = [f"D_{i}" for i in crack_axes(symmetry)] if per_axis else ["D"]
    return [
        Quantity("phi_c0" + suffix, "1", PHI_C0_MEANING + when),
        *(Quantity(name + suffix, "1/MPa", "closing rate of compliant pores" + when) for name in rates),
    ]


def describe_cracks(frame: AnisotropicFrame, suffix: str = "") -> dict[str, Value]:
    sets = (frame.cracks_1, frame.cracks_2, frame.cracks_3)
    rates = {f"D_{i}{suffix}": cracks.rate for i, cracks in enumerate(sets, 1)}
    porosity = sum(map(crack_porosity, sets))
    return {"phi_c0" + suffix: porosity, "D" + suffix: frame.cracks_1.rate, **rates}
