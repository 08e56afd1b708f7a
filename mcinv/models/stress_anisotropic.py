"""`stress_sensitivity` for a rock that is anisotropic, or becomes so under load."""

import functools
from collections.abc import Mapping

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..physics.closure import Stretch, local_sensitivity
from ..physics.fluids import trapped_stiffening, unrelaxed_compliance
from ..physics.measurement import AnisotropicMedium, anisotropic_quantity
from ..physics.stiffness import Voigt, compressibility, invert
from ..physics.strain import Strain, anisotropic_strains, porosity_of
from ..physics.stress_sensitivity import (
    GPA_PER_MPA,
    AnisotropicFrame,
    Cracks,
    still_open,
    stressed_compliance,
    third_order_constants,
)
from ..posterior.priors import Prior
from ..vocabulary.columns import Measurement
from . import static
from .anisotropic_frame import (
    SETTING,
    Settings,
    anisotropic_frame,
    crack_axes,
    crack_quantities,
    describe_cracks,
    frame_parameters,
    moved_in_ti,
    open_in_anisotropic,
    ti_from_chord,
)
from .base import (
    Experiment,
    Model,
    OptionError,
    Options,
    Quantity,
)
from .closure import (
    AT_REFERENCE,
    CLOSED,
    CLOSURE_SHAPE,
    LOCAL_THETA_C,
    ClosingCracks,
    closure_remedy,
    local_pressure,
    stretch_reader,
)
from .kernel import Kernel, Plug, State, effective_stresses, plug_of
from .plug import anisotropic_with_fluid
from .plugs import crack_factors, plug_names
from .reparameterisation import Chord, Move, Reparameterisation, span
from .stress_isotropic import IsotropicStressSensitivity
from .symmetry import (
    ANISOTROPY,
    DESCRIPTORS,
    SYMMETRIES,
    TENSOR,
    describe,
    descriptor,
)

_THIRD_ORDER = ("A111", "A112", "A123")
_SHAPE, _FRAME = 0, 1
"""The rows are the closure's shape, the frame's, the plugs', and the optional ones."""
_PLUGS, _OPTIONAL = (len(Settings._fields) + n for n in range(2))
"""The settings that give the row before the first plug's, and the first optional row."""
_Rock = tuple[AnisotropicFrame, Stretch | None, Value, Value]
"""The last two are all rows, and the optional ones."""


@formula
def _with_cracks(frame: AnisotropicFrame, first: Cracks, second: Cracks, third: Cracks) -> AnisotropicFrame:
    return AnisotropicFrame(
        compliance=frame.compliance,
        cracks_1=first,
        cracks_2=second,
        cracks_3=third,
        slope=frame.slope,
        shear_in_plane=frame.shear_in_plane,
        shear_across=frame.shear_across,
    )


@formula
def _with_one_rate(frame: AnisotropicFrame) -> AnisotropicFrame:
    """Saying that the rates are the same lets the compiler work out one exponential for all three."""
    first = frame.cracks_1
    return _with_cracks(
        frame,
        first,
        Cracks(frame.cracks_2.compliance, first.rate),
        Cracks(frame.cracks_3.compliance, first.rate),
    )


@formula
def _scaled(cracks: Cracks, factor: Value) -> Cracks:
    return Cracks(cracks.compliance * factor, cracks.rate)


@formula
def _with_factor(frame: AnisotropicFrame, factor: Value) -> AnisotropicFrame:
    first, second = _scaled(frame.cracks_1, factor), _scaled(frame.cracks_2, factor)
    return _with_cracks(frame, first, second, _scaled(frame.cracks_3, factor))


@formula
def _of_any_plug(rock: _Rock, settings: Array, state: State) -> AnisotropicFrame:
    return rock[0]


@formula
def _of_own_plug(rock: _Rock, settings: Array, state: State) -> AnisotropicFrame:
    return _with_factor(rock[0], rock[2][int(settings[_PLUGS] + state.plug)] if state.plug else 1.0)


@formula
def _relaxed(dry: Voigt, frame: AnisotropicFrame, rock: _Rock, plug: Plug, state: State) -> Voigt:
    return dry


@formula
def _trapped(cracks: Cracks, stress: Value, rock: _Rock, plug: Plug, state: State) -> Value:
    compliance, porosity = still_open(cracks, stress, rock[1]), porosity_of(cracks, stress, rock[1])
    share, fluid = rock[3][static.ROW.unrelaxed_share], plug.K_fluid * state.saturated
    return trapped_stiffening(compliance, porosity, share, plug.K_mineral, fluid)


@formula
def _unrelaxed(dry: Voigt, frame: AnisotropicFrame, rock: _Rock, plug: Plug, state: State) -> Voigt:
    if not state.saturated:
        return dry
    s1, s2, s3 = effective_stresses(plug, state)
    first, second = (
        _trapped(frame.cracks_1, s1, rock, plug, state),
        _trapped(frame.cracks_2, s2, rock, plug, state),
    )
    return unrelaxed_compliance(dry, first, second, _trapped(frame.cracks_3, s3, rock, plug, state))


@formula
def _softened(rock: _Rock) -> _Rock:
    frame, stretch, rows, optional = rock
    own, s, f = (
        _with_factor(frame, optional[static.ROW.static_crack_factor]),
        frame.compliance,
        optional[static.ROW.static_frame_factor],
    )
    softer = AnisotropicFrame(
        compliance=Voigt(
            f * s.m11, f * s.m22, f * s.m33, f * s.m44, f * s.m55, f * s.m66, f * s.m12, f * s.m13, f * s.m23
        ),
        cracks_1=own.cracks_1,
        cracks_2=own.cracks_2,
        cracks_3=own.cracks_3,
        slope=frame.slope,
        shear_in_plane=frame.shear_in_plane,
        shear_across=frame.shear_across,
    )
    return softer, stretch, rows, optional


@functools.cache
def _compiled(
    stretched: bool, separate_plugs: bool, optional: static.Optional
) -> tuple[Kernel, Kernel, Move]:
    """Each option has its own code, so that it slows no run that does without it."""
    stretch_in, frame_of = stretch_reader(stretched, _SHAPE), _of_own_plug if separate_plugs else _of_any_plug
    with_trapped_fluid = _unrelaxed if optional.unrelaxed else _relaxed

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[_Rock, Value]:
        frame, possible = anisotropic_frame(rows[_FRAME:], settings)
        return (frame, stretch_in(rows), rows, rows[int(settings[_OPTIONAL]) :]), possible

    def at_state(
        rock: _Rock, plug: Plug, settings: Array, state: State, spare: Value
    ) -> tuple[AnisotropicMedium, Value]:
        frame, (s1, s2, s3) = frame_of(rock, settings, state), effective_stresses(plug, state)
        if (
            settings[SETTING.one_rate]
            and state.stress_1 == state.stress_2
            and state.stress_1 == state.stress_3
        ):
            dry = stressed_compliance(_with_one_rate(frame), s1, s1, s1, rock[1])
        else:
            dry = stressed_compliance(frame, s1, s2, s3, rock[1])
        medium, possible = anisotropic_with_fluid(
            with_trapped_fluid(dry, frame, rock, plug, state), plug, state
        )
        return medium, possible & (s1 >= 0) & (s2 >= 0) & (s3 >= 0) & (frame.slope * (s1 + s2 + s3) < 3.0)

    def strains(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
        s1, s2, s3 = effective_stresses(plug, state)
        return anisotropic_strains(frame_of(rock, settings, state), s1, s2, s3, rock[1])

    def from_chord(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
        return ti_from_chord(rows[_FRAME:], settings, stretch_in(rows))

    name = "stress_anisotropic" + "_stretched" * stretched + "_plugs" * separate_plugs + optional.suffix
    kernel = Kernel(name, formula(prepare), formula(at_state), anisotropic_quantity)
    return kernel, static.with_static_data(kernel, _softened, formula(strains)), formula(from_chord)


class StressSensitivity(ClosingCracks):
    name = "stress_sensitivity"
    takes_unequal_stresses, sees_only_mean_stress = True, False

    @classmethod
    def variant(cls, options: Options, hydrostatic: bool) -> type[Model]:
        if (
            options["symmetry"] == "isotropic"
            and hydrostatic
            and options["tensor"] is None
            and options["plugs"] == "alike"
        ):
            return IsotropicStressSensitivity
        if options["form"] == "velocity":
            raise OptionError(
                "model.form",
                "the velocity form exists only for an isotropic rock under pressure. Use `form: compliance`; "
                "or `name: empirical`, which fits V = A + kP - B exp(-DP) to each wave.",
            )
        return cls

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.symmetry = symmetry = options["symmetry"]
        tensor, stretched = options["tensor"] or "isotropic", options["closure"] == "stretched"
        self.plugs = plug_names(experiment.measurements) if options["plugs"] == "separate" else []
        optional = static.Optional.of(experiment)
        self.kernel, static_kernel, self.from_chord = _compiled(
            stretched, options["plugs"] == "separate", optional
        )
        self.static_kernel = static_kernel if optional.static else None
        self.title = (
            f"stress sensitivity, {symmetry.replace('ti', 'TI')}, compliance form"
            + f", {tensor.replace('_', '-')} tensor" * (tensor != "isotropic")
            + ", stretched closure" * stretched
            + ", separate plugs" * (options["plugs"] == "separate")
            + optional.title
        )
        self.plugs_may_differ, self.tensor = options["plugs"] == "alike", tensor
        self.off_axis = any(not measured.on_axis for measured in experiment.measurements)
        self.span, self.remedy = span(experiment.pressures), closure_remedy(stretched)
        shared = [CLOSURE_SHAPE if stretched else None, *frame_parameters(symmetry, tensor)]
        self.slots = [*shared, *crack_factors(self.plugs), *optional.slots(with_shear=False)]
        self.first_optional = len(shared) + len(self.plugs)
        self.settings = (
            *Settings(SYMMETRIES.index(symmetry), one_rate=tensor != "per_axis"),
            len(shared) - 1,
            self.first_optional,
        )
        self.at_reference = () if symmetry == "isotropic" else (*ANISOTROPY[symmetry], *TENSOR[symmetry])
        if self.at_reference or stretched:
            self.constants = {"reference_pressure": local_pressure(options, experiment)}
        local = (
            [f"theta_c_local_{i}" for i in crack_axes(symmetry)]
            if tensor == "per_axis"
            else ["theta_c_local"]
        )
        self.derived = [
            *crack_quantities(symmetry, tensor == "per_axis"),
            *(descriptor(name, "_drys", CLOSED) for name in DESCRIPTORS[symmetry]),
            *(descriptor(name, "", AT_REFERENCE) for name in self.at_reference),
            # A stretched law has no finite derivative at zero stress.
            *(
                [Quantity(name, "1", LOCAL_THETA_C) for name in local]
                if stretched
                else [
                    Quantity(name, "GPa", "third-order constant, compression positive")
                    for name in _THIRD_ORDER
                ]
            ),
        ]
        self.headline = (
            *(slot.name for slot in self.slots if slot and slot.name.startswith("theta_c")),
            "phi_c0",
            *{
                "isotropic": ("K_drys", "mu_drys"),
                "ti": ("C33_drys", "C44_drys", "epsilon", "gamma", "delta"),
                "orthorhombic": ("C33_drys", "C55_drys", *ANISOTROPY["orthorhombic"]),
            }[symmetry],
            *("W_over_U", "V_over_U") * (tensor == "cubic"),
            *(*local, "closure_shape") * stretched,
            *optional.headline,
        )

    def on_plug(self, state: State, measured: Measurement) -> State:
        state = super().on_plug(state, measured)
        return (
            state._replace(plug=self.plugs.index(measured.plug) + 1.0)
            if measured.plug in self.plugs
            else state
        )

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        if self.symmetry != "ti" or not (found := moved_in_ti(priors)):
            return None
        return Reparameterisation(
            f"{self.kernel.name}_chord", self.from_chord, Chord(*self.span, found[1], self.off_axis), found[0]
        )

    def derive(self, rows: Array) -> Mapping[str, Value]:
        (frame, stretch, *_), pressure = self.rock(rows), self.constants.get("reference_pressure", 0.0)
        closed = AnisotropicMedium(invert(frame.compliance), frame.compliance)
        found = {**describe_cracks(frame), **describe(closed, DESCRIPTORS[self.symmetry], "_drys")}
        if self.at_reference:
            compliance = stressed_compliance(frame, pressure, pressure, pressure, stretch)
            found |= describe(AnisotropicMedium(invert(compliance), compliance), self.at_reference)
        if not stretch:
            return found | third_order_constants(frame)
        per_rate = 1 / (GPA_PER_MPA * compressibility(frame.compliance))
        for axis in ("", "_1", "_2", "_3"):
            rate = found["D" + axis]
            found["D" + axis] = rate * stretch.gain
            found["theta_c_local" + axis] = local_sensitivity(rate * per_rate, rate * pressure, stretch)
        return found

    def compliant_porosity(self, rows: Array, state: State) -> Array:
        frame, stretch, *_ = self.rock(rows)
        return open_in_anisotropic(frame, effective_stresses(plug_of(rows), state), stretch)

    def medium(self, rows: Array, state: State) -> AnisotropicMedium:
        """Here the stresses may differ from draw to draw."""
        settings = list(self.settings)
        settings[SETTING.one_rate] = False
        return self.kernel.at_state(self.rock(rows), plug_of(rows), settings, state, None)[0]
