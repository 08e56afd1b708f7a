"""What a change of pressure and fluid does down a well.

The log is the baseline, and the plugs give the change.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..answers.conditions import (
    FLUID,
    LOADS,
    Conditions,
    check_name,
    checked,
    difference,
    state_value,
    stresses_of,
)
from ..answers.filling import fluid_notes, is_patchy, mixed, resolved
from ..answers.load_paths import UNDRAINED, Path, load, parse_path
from ..answers.predict import LEVELS, levels_of
from ..answers.questions import (
    Pair,
    Question,
    drawn,
    middle,
    second_state,
    uncertainty_note,
    with_either_mixing,
)
from ..answers.response import Responder, predicting
from ..answers.stored import Stored
from ..compiled.functions import Array, Value
from ..errors import InputError, some
from ..models.logged_rock import Filling, drained_log
from ..tables.well_log import WellLog
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.units import UnitError, amount
from .formation import PROPERTIES, Formation, known_properties
from .new_rock import Beds

CHANGES = tuple(f"{name} relative change" for name in ("vp", "vs", "density", "impedance_p", "impedance_s"))
QUANTITIES = dict.fromkeys(CHANGES, "%") | {"time_shift": "ms"}
"""With their units. The time shift of a row is that from the top down to it."""
CORRELATION_LENGTH = 10.0
"""In metres, where the user states none: a thick bed."""
_DRAWS, _ROWS_AT_ONCE = 500, 64
_GAP = 5.0
"""Steps of the log. Across a longer gap, nothing is known of the rock."""
_MISSING, _OTHER_ROCK, _NO_FRAME = "a reading is missing", "not this formation", "no dry frame is possible"
_GRADIENT = re.compile(
    r"\s*(?:(?P<start>[^+/]+)\+)?(?P<rate>[^+/]+)/\s*(?P<length>km|m|ft)\s*(?:\+(?P<after>.+))?"
)
_OF_NO_USE = ("frequency", "viscosity", "gas_viscosity", "unrelaxed_share", "angle")


class Settings(NamedTuple):
    top: Any = None
    base: Any = None
    """Lengths are numbers in metres, or text with a unit."""
    path: Path = None
    correlation_length: Any = None
    stress_factor: float = 1.0


class Findings(NamedTuple):
    depths: Array
    levels: Array
    """By (quantity, row, level)."""
    refusals: list[str]
    totals: list[dict[str, Any]]
    notes: list[str]


def _with_depth(name: str, given: object, depths: Array, read: Any) -> Value:
    """A state, or a column of them from a gradient such as "10 MPa/km" or "5 + 30 degC/km"."""
    check_name(name, ())
    if isinstance(given, list):
        raise InputError(f"Down a well, {name} takes one value, a range, or a gradient such as '10 MPa/km'.")
    if name not in (*LOADS, "temperature") or not (gradient := _GRADIENT.fullmatch(str(given))):
        return read(name, given)
    rate = difference(name, gradient["rate"]) / amount(f"1 {gradient['length']}", "depth")[0]
    start = gradient["start"] or gradient["after"]
    return (read(name, start) if start else 0.0) + rate * depths[:, None]


def _pair(log: WellLog, question: Question) -> Pair:
    depths = log.curves["depth"]
    first, to, by = (
        {name: _with_depth(name, given, depths, read) for name, given in plain_mapping(states).items()}
        for states, read in zip(question[:3], (state_value, state_value, difference), strict=True)
    )
    for name in log.curves.keys() & {*LOADS, "temperature", "gas_saturation"}:
        if name in first:
            raise InputError(f"{name} is both a curve of the log and in `at`. Give it once.")
        first[name] = checked(name, log.curves[name][:, None])
    if not (to := second_state(first, to, by)):
        raise InputError("Say what changes, as in --by pore_pressure=5 or --to gas_saturation=0.4.")
    if useless := [name for name in _OF_NO_USE if name in first | to]:
        raise InputError(
            f"A time shift is for a vertical wave at seismic frequency. Leave out {some(useless)}."
        )
    if "K_mineral" in to:
        raise InputError("The mineral does not change. Give K_mineral in `at`.")
    return first, to


def _filling(conditions: Conditions) -> Filling:
    conditions = resolved(conditions)
    if conditions.get("saturation") == 0:
        return Filling(1e-12, 0.0)
    if not conditions.keys() >= {*FLUID[1:]}:
        raise InputError(
            "Say what fills the pores in the log: a name, as in --at fluid=brine, or K_fluid and "
            "fluid_density."
        )
    filling = Filling(*mixed(conditions, conditions["K_fluid"], conditions["fluid_density"]))
    if is_patchy(conditions):
        return filling._replace(gas_modulus=conditions["K_gas"], in_patches=conditions["gas_saturation"])
    return filling


def _cut(conditions: Conditions, rows: Any) -> Conditions:
    return {name: value[rows] if np.ndim(value) == 2 else value for name, value in conditions.items()}


def _thicknesses(depths: Array, top: float, base: float) -> Array:
    """Each row stands for half of the way to each neighbour."""
    steps = np.diff(depths)
    usual = float(np.median(steps))
    halves = np.concatenate([[usual], np.where(steps > _GAP * usual, usual, steps), [usual]]) / 2
    return np.asarray(np.clip(depths + halves[1:], top, base) - np.clip(depths - halves[:-1], top, base))


@dataclass
class _Well:
    formation: Formation
    log: WellLog
    pair: Pair
    settings: Settings

    def __post_init__(self) -> None:
        self.rng, self.last_bed = np.random.default_rng(1), (-1, np.zeros(0))
        self.length = self.settings.correlation_length or CORRELATION_LENGTH

    def _beds(self, depths: Array) -> Beds:
        """Rows come from the top down, so only the first bed can be one that was drawn before."""
        numbers, of_row = np.unique(
            (depths - self.log.curves["depth"][0]) // self.length, return_inverse=True
        )
        normals = self.rng.standard_normal((len(numbers), len(self.formation.plugs), self.formation.draws))
        if numbers[0] == self.last_bed[0]:
            normals[0] = self.last_bed[1]
        self.last_bed = numbers[-1], normals[-1]
        return Beds(normals, of_row)

    def _frame(self, responder: Responder, conditions: Conditions) -> tuple[Array, Array]:
        """The formation's dry moduli for vertical waves."""
        dry = {name: value for name, value in resolved(conditions).items() if name in (*LOADS, "leg")}
        dry |= {"saturation": 0.0} if responder.fluids() else {}
        return responder.values("C33", [dry])[0], responder.values("C55", [dry])[0]

    def _along_path(
        self, properties: dict[str, Array], beds: Beds, first: Conditions, to: Conditions
    ) -> tuple[Conditions, Array]:
        """The second state and the vertical shortening, from the block's middle row."""
        assert self.formation.rock
        row = slice(half := len(beds.of_plug) // 2, half + 1)
        responder = self.formation.rock.responder(
            _cut(properties, row), 1, beds._replace(of_plug=beds.of_plug[row])
        )
        with predicting("A strain"):
            loading = load(responder, _cut(first, row), _cut(to, row), self.settings.path)
        starts = stresses_of(resolved(first))
        rises = np.broadcast_arrays(
            *stresses_of(resolved(loading.end)), *stresses_of(resolved(_cut(first, row)))
        )
        names = ("stress_1", "stress_2", "stress_3", "pore_pressure")
        return {name: starts[n] + rises[n] - rises[n + 4] for n, name in enumerate(names)}, loading.strains[2]

    def block(self, rows: NDArray[np.int64]) -> tuple[list[Array], Array, Array]:
        """By (row, draw): the `CHANGES`; the rise of slowness in ms/m; whether a dry frame exists."""
        formation, curves = (
            self.formation,
            {name: values[rows, None] for name, values in self.log.curves.items()},
        )
        assert formation.rock
        first, to = (drawn(_cut(state, rows), formation.draws) for state in self.pair)
        properties, beds = (
            {name: curves[name] for name in formation.properties},
            self._beds(curves["depth"][:, 0]),
        )
        responder = formation.rock.responder(properties, len(rows), beds)
        mineral = first["K_mineral"] if "K_mineral" in first else responder.mineral(responder.rows)
        loaded, shortening, frames = first | to, np.zeros(1), None
        if self.settings.path is not None:
            loaded, shortening = self._along_path(properties, beds, first, to)
        if not to.keys().isdisjoint((*LOADS, "leg")):
            frames = self._frame(responder, first), self._frame(responder, loaded)

        def answered(pair: Pair) -> list[Array]:
            before, after = _filling(pair[0]), _filling(pair[0] | pair[1])
            readings = (curves[name] for name in ("vp", "vs", "density", "porosity"))
            rock, is_possible = drained_log(*readings, mineral, before)  # type: ignore[call-arg, arg-type]
            changed = (
                rock.with_frame_times(*frames[1], frames[0], self.settings.stress_factor) if frames else rock
            )
            vp, vs, density = (
                new / old for new, old in zip(changed.filled(after), rock.filled(before), strict=True)
            )
            gains = [100 * (gain - 1) for gain in (vp, vs, density, vp * density, vs * density)]
            slower = ((1 - self.settings.stress_factor * shortening) / vp - 1) / curves["vp"]
            return [
                np.broadcast_to(each, (len(rows), formation.draws)) for each in (*gains, slower, is_possible)
            ]

        *changes, slower, is_possible = with_either_mixing((first, to), answered)
        return changes, slower, is_possible

    def refusals(self) -> list[str]:
        curves, formation = self.log.curves, self.formation
        needed = [curves[name] for name in ("vp", "vs", "density", "porosity", *formation.spans)]
        needed += [value[:, 0] for state in self.pair for value in state.values() if np.ndim(value) == 2]
        return [
            _MISSING
            if is_missing
            else _OTHER_ROCK
            * bool(formation.beyond({name: curves[name][row] for name in formation.spans}, True))
            for row, is_missing in enumerate(np.isnan(sum(needed)).tolist())
        ]


def _interval(log: WellLog, settings: Settings) -> tuple[WellLog, Array]:
    """The rows from the top to the base, and the thickness that each stands for."""
    depths = log.curves["depth"]
    if lacking := [name for name in ("vp", "vs", "density", "porosity") if name not in log.curves]:
        raise InputError(
            f"The log has no curve that is known as {some(lacking)}, which its baseline needs. "
            f"Name it, as in --column {lacking[0]}=HEADER."
        )
    top, base = (
        -np.inf if settings.top is None else settings.top,
        np.inf if settings.base is None else settings.base,
    )
    if len(depths) < 2 or not (inside := (depths >= top) & (depths <= base)).any():
        span = f"runs from {depths[0]:g} to {depths[-1]:g} m" if len(depths) else "is empty"
        raise InputError(
            f"The log {span}, and needs two rows. Give a `top` above a `base`, in metres, within it."
        )
    curves = {name: values[inside] for name, values in log.curves.items()}
    return log._replace(curves=curves), _thicknesses(depths, top, base)[inside]


def _checked(settings: Settings) -> Settings:
    try:
        top, base, length = (
            None if each is None else amount(str(each), "depth")[0]
            for each in (settings.top, settings.base, settings.correlation_length)
        )
    except UnitError as error:
        raise InputError(f"{error}.") from None
    if not (length is None or length > 0) or not 0 <= settings.stress_factor <= 10:
        raise InputError("Give a correlation_length above 0, in metres, and a stress_factor from 0 to 10.")
    return Settings(top, base, parse_path(settings.path), length, settings.stress_factor)


def _notes(well: _Well, refusals: list[str], thicknesses: Array) -> Iterator[str]:
    formation, settings, (first, to) = well.formation, well.settings, well.pair
    counts, is_answered = Counter(refusals), np.array(refusals) == ""
    yield from well.log.notes
    reasons = "; ".join(f"{count}, {reason}" for reason, count in counts.items() if reason)
    yield (
        f"{counts['']} of {len(refusals)} rows have an answer, over {thicknesses[is_answered].sum():.4g} m."
        + (f" The others add nothing to the time shift: {reasons}." * bool(reasons))
    )
    if unused := [
        name for name in PROPERTIES if name in well.log.curves and name not in (*formation.spans, "depth")
    ]:
        yield f"The plugs have no {some(unused)}, so that does not tell their formation from other rock."
    stated = "" if settings.correlation_length else ", which plugs cannot measure: set `correlation_length`"
    yield f"The rock's scatter about the plugs' trends is shared over {well.length:g} m{stated}."
    ends = [
        middle(_cut(state, [row]))
        for row in np.flatnonzero(is_answered)[[0, -1]]
        for state in (first, first | to)
    ]
    if not to.keys().isdisjoint(LOADS):
        if settings.stress_factor == 1:
            yield (
                "Cores are more cracked than rock in place, so the effect of stress is an upper limit. "
                "`stress_factor` scales it."
            )
        stresses = [stresses_of(resolved(state)) for state in ends]
        if any(not formation.lowest <= sum(each[:3]) / 3 - each[3] <= formation.highest for each in stresses):
            yield f"Some stresses lie beyond the plugs' {formation.lowest:g} to {formation.highest:g} MPa."
    remarks = [text for state in ends[:2] for text in fluid_notes(state)]
    for text in dict.fromkeys(
        filter(None, [*remarks, uncertainty_note((_cut(first, 0), _cut(to, 0))), formation.left_out])
    ):
        if not text.startswith("there is no gas"):
            yield f"{text[0].upper()}{text[1:]}."


def time_lapse(stored: Stored, log: WellLog, question: Question, settings: Settings) -> Findings:
    log, thicknesses = _interval(log, settings := _checked(settings))
    properties = [name for name in known_properties(stored) if name in log.curves and name != "depth"]
    formation = Formation(stored, properties, _DRAWS)
    if formation.rock is None or formation.plugs[0].problem.rock == "saturated":
        raise InputError(
            "A log is changed as the plugs' dry frame is. Fit them with stress_sensitivity: dry data, or "
            "saturated ones with a `fluid.substitution`."
        )
    well = _Well(formation, log, _pair(log, question), settings)
    if settings.path == UNDRAINED and "porosity" not in properties:
        raise InputError("An undrained path takes the plugs' porosity. Add it to their table.")
    refusals, shift = well.refusals(), np.zeros(formation.draws)
    levels = np.full((len(QUANTITIES), len(refusals), len(LEVELS)), np.nan)
    asked = np.flatnonzero(np.array(refusals) == "")
    for start in range(0, len(asked), _ROWS_AT_ONCE):
        with np.errstate(all="ignore"):
            changes, slower, is_possible = well.block(rows := asked[start : start + _ROWS_AT_ONCE])
        is_kept = (is_possible * np.isfinite(slower)).mean(axis=1) > 0.5
        for row in rows[~is_kept].tolist():
            refusals[row] = _NO_FRAME
        if is_kept.any():
            # A draw with no possible rock in one row must not lose the whole well.
            slower = np.where(np.isfinite(slower), slower, levels_of(slower)[:, :1])[is_kept]
            shifts = shift + np.cumsum(2 * thicknesses[rows[is_kept], None] * slower, axis=0)
            levels[:, rows[is_kept]] = [
                *(levels_of(change[is_kept]) for change in changes),
                levels_of(shifts),
            ]
            shift = shifts[-1]
    if all(refusals):
        reasons = "; ".join(f"{count}, {reason}" for reason, count in Counter(refusals).items())
        raise InputError(
            f"No row of the log has an answer: {reasons}. Check its curves, the fluid, `top` and `base`."
        )
    answered = np.array(refusals) == ""
    exact = {
        "thickness": ("m", float(thicknesses[answered].sum())),
        "rows answered": ("1", float(answered.sum())),
        "rows with no answer": ("1", float((~answered).sum())),
    }
    totals = [
        {
            "quantity": "time_shift",
            "unit": "ms",
            **dict(zip(LEVELS, levels_of(shift[None])[0].tolist(), strict=True)),
        }
    ]
    totals += [
        {"quantity": name, "unit": unit, **dict.fromkeys(LEVELS, value)}
        for name, (unit, value) in exact.items()
    ]
    return Findings(log.curves["depth"], levels, refusals, totals, list(_notes(well, refusals, thicknesses)))
