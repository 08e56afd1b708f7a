"""A plain function of states and parameters, as data from which a kernel can be made in any process."""

import functools
import hashlib
import inspect
import math
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.tracing import STEPS, Complex, Step, Tape, UntraceableError
from ..errors import InputError, some, suggestion
from ..posterior.priors import Prior
from ..vocabulary.columns import MINERALS, STIFFNESSES

STRESS_ARGUMENTS = {
    "pressure": "effective_pressure(plug, state)",
    **{f"stress_{axis}": f"state.stress_{axis} - plug.n * state.pore_pressure" for axis in (1, 2, 3)},
    "confining_pressure": "state.stress_1",
    "axial_stress": "state.stress_3",
    "deviatoric_stress": "state.stress_3 - state.stress_1",
    "pore_pressure": "state.pore_pressure",
}
"""The arguments that a function may take besides its parameters, each as the kernel has it."""
STATE_ARGUMENTS = STRESS_ARGUMENTS | {
    name: f"state.{name}" for name in ("frequency", "temperature", "viscosity")
}
PLUG_ARGUMENTS = ("porosity", "K_fluid", "K_mineral", "fluid_density")
_VARYING = STATE_ARGUMENTS | {
    "K_fluid": "plug.K_fluid * (state.saturated if state.saturated else 1.0)",
    "fluid_density": "plug.fluid_density * state.fluid_weight",
}
"""The plug's rows hold the sample's first fluid, and a state says how its own differs."""
TABLE_ARGUMENTS = (*MINERALS, "depth")
Rules = Mapping[str, Callable[..., Any]]
_RESERVED = ("scatter_", "offset_", "latent_", "angle_", "model_error")
_TI = ("C11", "C33", "C44", "C66", "C13")
_VOIGT = [(0, 0), (1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (0, 1), (0, 2), (1, 2)]
_RETURNS = f"Return K and mu; a 6 by 6 stiffness; or a dict of {', '.join(_TI)}, or of all nine stiffnesses."


@dataclass(frozen=True)
class Law:
    name: str
    priors: tuple[tuple[str, Prior], ...]
    units: tuple[tuple[str, str], ...]
    steps: tuple[Step, ...]
    moduli: tuple[tuple[int, ...], ...]
    """The steps that give K and mu, or the nine stiffnesses: each a real part, and maybe an imaginary one."""

    @functools.cached_property
    def fingerprint(self) -> str:
        """Of its equations alone. Result files hold it, so it must stay what it is."""
        return hashlib.sha256(repr((self.steps, self.moduli)).encode()).hexdigest()[:16]

    @property
    def inputs(self) -> list[str]:
        return [step[1] for step in self.steps if step[0] == "input"]

    def source(self) -> str:
        """Python for a kernel's `prepare`, which has the steps that no state changes, and for `moduli_at`."""
        parameters, from_table = (
            [name for name, _ in self.priors],
            [name for name in self.inputs if name in TABLE_ARGUMENTS],
        )
        inputs = {name: f"plug.{name}" for name in PLUG_ARGUMENTS} | _VARYING
        inputs |= {name: f"settings[{n}]" for n, name in enumerate(from_table)}
        inputs |= {name: f"rows[{n}]" for n, name in enumerate(parameters)}
        lines: tuple[list[str], list[str]] = [], []
        stage: list[bool] = []
        for n, (kind, *operands) in enumerate(self.steps):
            if kind in STEPS:
                text, varies = (
                    STEPS[kind].format(*(f"t{operand}" for operand in operands)),
                    any(stage[operand] for operand in operands),
                )
            else:
                # Adding 0 gives lanes, or an array, whatever the operand is.
                text, varies = (
                    f"zero + ({inputs[operands[0]] if kind == 'input' else operands[0]})",
                    operands[0] in _VARYING,
                )
            stage.append(varies)
            lines[varies].append(f"t{n} = {text}")
        used = {
            operand for step, varies in zip(self.steps, stage, strict=True) if varies for operand in step[1:]
        }
        used |= {part for parts in self.moduli for part in parts}
        kept = ", ".join(["zero", *(f"t{n}" for n, varies in enumerate(stage) if not varies and n in used)])
        moduli = ", ".join(" + 1j * ".join(f"t{n}" for n in parts) for parts in self.moduli)
        functions = (
            [
                "def prepare(rows, plug, settings, spare):",
                "zero = 0.0 * plug.n",
                *lines[0],
                f"return ({kept},), zero == 0.0",
            ],
            ["def moduli_at(rock, plug, state):", f"({kept},) = rock", *lines[1], f"return {moduli}"],
        )
        return "\n".join("\n    ".join(function) for function in functions)


def place_in(function: Any, error: BaseException | None = None) -> str:
    """The deepest line of the user's own file that was running."""
    code = function.__code__
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__ if error else None)
        if frame.filename == code.co_filename
    ]
    line, text = (frames[-1].lineno, frames[-1].line) if frames else (code.co_firstlineno, "")
    return f"{code.co_filename}, line {line}, in {function.__name__}" + f": `{text}`" * bool(text)


def _tolerant(function: Any) -> Callable[..., Any]:
    """A copy for which `math` is NumPy's, and new arrays can hold terms."""

    class Arrays:
        def __getattr__(self, name: str) -> Any:
            if name in ("zeros", "empty", "ones", "eye"):
                return lambda *shape, **_: getattr(np, name.replace("empty", "zeros"))(*shape).astype(object)
            return getattr(np, name)

    class Scalars:
        def __getattr__(self, name: str) -> Any:
            return getattr(np, name, getattr(math, name))

    stand_ins = {id(np): Arrays(), id(math): Scalars()}
    names = {name: stand_ins.get(id(value), value) for name, value in function.__globals__.items()}
    return types.FunctionType(function.__code__, names, function.__name__, None, function.__closure__)


def as_moduli(returned: Any) -> list[Any]:
    if isinstance(returned, Mapping):
        stiffness = dict(returned)
        if stiffness.keys() == {*_TI}:
            stiffness |= {
                "C22": stiffness["C11"],
                "C55": stiffness["C44"],
                "C23": stiffness["C13"],
                "C12": stiffness["C11"] - 2 * stiffness["C66"],
            }
        for names in (("K", "mu"), STIFFNESSES):
            if stiffness.keys() == {*names}:
                return [stiffness[name] for name in names]
        raise UntraceableError(f"it returns {some(returned, 9)}. {_RETURNS[:-1]}")
    array = np.array(returned, dtype=object)
    if array.shape == (2,):
        return list(array)
    if array.shape != (6, 6):
        raise UntraceableError(f"it returns {array.size} value{'s' * (array.size != 1)}. {_RETURNS[:-1]}")
    for i, j in np.ndindex(6, 6):
        if (min(i, j), max(i, j)) not in _VOIGT and not (
            isinstance(array[i, j], int | float) and array[i, j] == 0
        ):
            raise UntraceableError(
                f"its C{i + 1}{j + 1} is not 0. The symmetry planes must be those of the axes"
            )
    return [array[place] for place in _VOIGT]


def _recorded(
    function: Any, constants: Mapping[str, object], arguments: list[str], rules: Rules | None
) -> tuple[tuple[Step, ...], tuple[tuple[int, ...], ...]]:
    tape = Tape(rules)
    try:
        with np.errstate(all="ignore"):
            returned = _tolerant(function)(
                **{name: tape.record("input", name) for name in arguments}, **constants
            )
        moduli = [
            modulus.item() if isinstance(modulus, np.ndarray) else modulus for modulus in as_moduli(returned)
        ]
        lossy = any(isinstance(modulus, Complex | complex) for modulus in moduli)
        places = tuple(
            tuple(tape.term(part).place for part in ((modulus.real, modulus.imag) if lossy else (modulus,)))
            for modulus in moduli
        )
    except Exception as error:
        cause = error.__cause__ if isinstance(error.__cause__, UntraceableError) else error
        reason = (
            str(cause)
            if isinstance(cause, UntraceableError)
            else f"{type(cause).__name__}: {cause}. Use only NumPy's arithmetic, on single numbers"
        )
        raise InputError(f"{place_in(function, error)}: {reason}.") from None
    return tuple(tape.places), places


def _check_names(
    function: Any, priors: Mapping[str, Prior], arguments: list[str], units: Mapping[str, str]
) -> None:
    known, faults = (*STATE_ARGUMENTS, *PLUG_ARGUMENTS, *TABLE_ARGUMENTS), []
    for name in priors:
        if name not in arguments:
            faults.append(f"`priors` has {name}, which is no argument. {suggestion(name, arguments)}")
        elif name in (*known, "density", "dry_density", "chain", "draw", "specimen") or name.startswith(
            _RESERVED
        ):
            faults.append(
                f"the name {name} is mcinv's own. Rename it; or give its prior in the config instead."
            )
    faults += [f"`units` has {name}, which has no prior. Remove it." for name in units if name not in priors]
    faults += [
        f"{name} has no prior, and is no state or property. Add it to `priors`. {suggestion(name, known)}"
        for name in arguments
        if name not in (*priors, *known)
    ]
    if faults:
        raise InputError(f"{place_in(function)}: {faults[0]}")


def traced(
    function: Callable[..., Any],
    name: str,
    priors: Mapping[str, Prior],
    units: Mapping[str, str],
    rules: Rules | None = None,
) -> Law:
    if not inspect.isfunction(function):
        raise InputError(f"mcinv.model takes a plain function, not a {type(function).__name__}.")
    stated = inspect.signature(function, follow_wrapped=False).parameters
    constants = {
        key: unit.default
        for key, unit in stated.items()
        if unit.default is not unit.empty
        and key not in (*priors, *STATE_ARGUMENTS, *PLUG_ARGUMENTS, *TABLE_ARGUMENTS)
    }
    arguments = sorted(stated.keys() - constants.keys())
    _check_names(function, priors, arguments, units)
    recorded = _recorded(function, constants, arguments, rules)
    if recorded != _recorded(function, constants, arguments, rules):
        raise InputError(f"{place_in(function)}: two calls gave different equations. Remove what is random.")
    return Law(name, tuple(priors.items()), tuple(units.items()), *recorded)
