"""The frame of a rock that is anisotropic, or becomes so under load: the tensor theory."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..models.base import OptionError, Options
from ..models.cracked.chain import Formula, FrameLaw
from ..models.cracked.compliances import TENSORS
from ..models.cracked.model import NO_VELOCITY_FORM, Posed
from ..models.experiment import Experiment, reference_pressure
from ..models.kernel import Plug, State, effective_pressure, effective_stresses
from ..models.parameters import Quantity
from ..models.symmetry import (
    ANISOTROPY,
    AT_REFERENCE,
    CLOSED,
    DESCRIPTORS,
    SYMMETRIES,
    TENSOR,
    describe,
    descriptor,
)
from ..physics.measurement import AnisotropicMedium
from ..physics.stiffness import Axes, Voigt, compressibility, invert
from ..physics.strain import Strain, anisotropic_stiff_strain
from ..physics.stress_sensitivity import (
    GPA_PER_MPA,
    AnisotropicFrame,
    crack_compliance,
    crack_porosity,
    stiff_compliance,
    stressed_compliance,
    third_order_constants,
)
from .closures import Closure
from .exponential_law import ExponentialLaw
from .isotropic import IsotropicLaw
from .tensor_parameters import (
    SETTING,
    Settings,
    anisotropic_frame,
    crack_axes,
    crack_quantities,
    describe_cracks,
    frame_parameters,
)

THIRD_ORDER = [
    Quantity(name, "GPa", "third-order constant, compression positive") for name in ("A111", "A112", "A123")
]
MAIN_STIFFNESSES = {
    "isotropic": ("K_drys", "mu_drys"),
    "ti": ("C33_drys", "C44_drys", "epsilon", "gamma", "delta"),
    "orthorhombic": ("C33_drys", "C55_drys", *ANISOTROPY["orthorhombic"]),
}
"""For the headline."""


class _Rock(NamedTuple):
    frame: AnisotropicFrame
    shape: Value
    """Of the closure."""


def _along_axes(share: Formula) -> Formula:
    """A closure's share, for each set of cracks under the stress across it."""

    def shares(rock: _Rock, plug: Plug, settings: Array, state: State) -> Axes:
        frame, stresses = rock.frame, effective_stresses(plug, state)
        first = share(frame.cracks_1.rate * stresses.first, rock.shape)
        if (
            settings[SETTING.one_rate]
            and state.stress_1 == state.stress_2
            and state.stress_1 == state.stress_3
        ):
            return Axes(first, first, first)
        second = share(frame.cracks_2.rate * stresses.second, rock.shape)
        return Axes(first, second, share(frame.cracks_3.rate * stresses.third, rock.shape))

    return formula(shares)


@formula
def _porosities(frame: AnisotropicFrame, shares: Axes) -> Axes:
    return Axes(
        crack_porosity(frame.cracks_1) * shares.first,
        crack_porosity(frame.cracks_2) * shares.second,
        crack_porosity(frame.cracks_3) * shares.third,
    )


@functools.cache
def _law(closure: Closure) -> FrameLaw:
    shape_of = closure.shape
    open_compliances, open_porosities = (
        _along_axes(closure.open_compliance),
        _along_axes(closure.open_porosity),
    )

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[_Rock, Value]:
        frame, possible = anisotropic_frame(rows, settings)
        return _Rock(frame, shape_of(rows[int(settings[SETTING.closure_row]) :])), possible

    def compliances(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Voigt, Voigt, Value]:
        stresses, mean = effective_stresses(plug, state), effective_pressure(plug, state)
        cracks = crack_compliance(rock.frame, open_compliances(rock, plug, settings, state))
        is_compressed = (stresses.first >= 0) & (stresses.second >= 0) & (stresses.third >= 0)
        return stiff_compliance(rock.frame, mean), cracks, is_compressed & (rock.frame.slope * mean < 1.0)

    def porosity(rock: _Rock, plug: Plug, settings: Array, state: State) -> Axes:
        return _porosities(rock.frame, open_porosities(rock, plug, settings, state))

    def strains(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
        left = open_porosities(rock, plug, settings, state)
        lost = _porosities(rock.frame, Axes(1.0 - left.first, 1.0 - left.second, 1.0 - left.third))
        stiff = anisotropic_stiff_strain(rock.frame, effective_stresses(plug, state))
        return stiff, Strain(lost.third, lost.first + lost.second)

    return FrameLaw(
        f"tensor_{closure.name}",
        TENSORS,
        formula(prepare),
        formula(compliances),
        formula(porosity),
        formula(strains),
    )


class TensorLaw(ExponentialLaw):
    takes_unequal_stresses = True
    settings: Settings

    def set_up_frame(self, options: Options, experiment: Experiment) -> None:
        if options["form"] == "velocity":
            raise OptionError("model.form", NO_VELOCITY_FORM)
        closure, symmetry = self.closure, self.symmetry
        self.law = _law(closure)
        self.plugs_may_differ = options["plugs"] != "separate"
        self.tensor = tensor = options["tensor"] or "isotropic"
        tensor_words = "" if tensor == "isotropic" else f", {tensor.replace('_', '-')} tensor"
        self.title = f"{symmetry.replace('ti', 'TI')}, compliance form{tensor_words}, {closure.title}"

        of_frame = frame_parameters(symmetry, tensor)
        self.slots = [*of_frame, *closure.parameters]
        self.settings = Settings(SYMMETRIES.index(symmetry), tensor != "per_axis", closure_row=len(of_frame))
        self.at_reference = () if symmetry == "isotropic" else (*ANISOTROPY[symmetry], *TENSOR[symmetry])
        if self.at_reference or not closure.is_smooth_at_zero:
            self.constants = {
                "reference_pressure": reference_pressure(options["reference_pressure"], experiment)
            }

        if not closure.is_smooth_at_zero and not self.constants["reference_pressure"] > 0:
            raise OptionError(
                "model.reference_pressure", "theta_c_local is infinite at 0. Choose a higher pressure."
            )
        self.axes = [f"_{axis}" for axis in crack_axes(symmetry)] if tensor == "per_axis" else [""]
        of_closure = [quantity for axis in self.axes for quantity in closure.quantities(axis)]
        self.derived = [
            *crack_quantities(symmetry, tensor == "per_axis"),
            *(descriptor(name, "_drys", CLOSED) for name in DESCRIPTORS[symmetry]),
            *(descriptor(name, "", AT_REFERENCE) for name in self.at_reference),
            *(THIRD_ORDER if closure.is_smooth_at_zero else ()),
            *of_closure,
        ]
        self.headline = (
            *("theta_c" + axis for axis in self.axes),
            "phi_c0",
            *MAIN_STIFFNESSES[symmetry],
            *(("W_over_U", "V_over_U") if tensor == "cubic" else ()),
            *(quantity.name for quantity in (*of_closure, *closure.parameters)),
        )

    def of_frame(self, rows: Array) -> Mapping[str, Value]:
        rock = self.prepared(rows, self.law.prepare).rock
        frame, pressure = rock.frame, self.constants.get("reference_pressure", 0.0)
        closed = AnisotropicMedium(invert(frame.compliance), frame.compliance)
        found = {**describe_cracks(frame), **describe(closed, DESCRIPTORS[self.symmetry], "_drys")}
        if self.at_reference:
            rates = (found[f"D_{axis}"] for axis in (1, 2, 3))
            still_open = Axes(*(self.closure.open_compliance(rate * pressure, rock.shape) for rate in rates))
            compliance = stressed_compliance(frame, pressure, still_open)
            found |= describe(AnisotropicMedium(invert(compliance), compliance), self.at_reference)
        if self.closure.is_smooth_at_zero:
            found |= third_order_constants(frame)
        for axis in self.axes:
            rate = found["D" + axis]
            theta_c = rate / (GPA_PER_MPA * compressibility(frame.compliance))
            of_closure = self.closure.describe(theta_c, rate, rock.shape, pressure)
            found |= {name + axis: values for name, values in of_closure.items()}
        return found

    def posed(self, rows: Array, state: State, needs: frozenset[str]) -> Posed:
        """Along a load path the stresses differ from draw to draw, so they cannot be compared."""
        return Posed(self.law, self.settings._replace(one_rate=False), state)


def law_for(options: Options, experiment: Experiment) -> ExponentialLaw:
    is_plain = (
        options["symmetry"] == "isotropic" and options["tensor"] is None and options["plugs"] == "alike"
    )
    return (IsotropicLaw if is_plain and experiment.hydrostatic else TensorLaw)(options, experiment)
