"""Charts that only some models have. Each gives None where it does not apply."""

import itertools
from collections.abc import Mapping

import numpy as np

from ..answers.response import Responder
from ..answers.stored import Posterior
from ..compiled.functions import Array
from ..errors import InputError
from ..models.kernel import State, is_hydrostatic
from ..models.kuster_toksoz import KusterToksoz
from ..models.media import storage_medium, thomsen_of_velocities
from ..models.penny_cracks import cracks_of
from ..models.porous_rock import NONE
from ..models.relaxing import Relaxing
from ..models.symmetry import ANISOTROPY, describe
from ..problem import Problem
from ..rock.relaxing import RelaxingRock
from ..vocabulary.columns import SHIFTS, THOMSEN, unit_of
from ..vocabulary.columns import measurement as measurement_of
from ..vocabulary.symbols import label, printed_unit, symbol
from .charts import BAND_KEY, COLOURS, DRAWS, DRY, GREY, SATURATED, Axis, Chart, Layer, Panel, quantiles
from .fluid_charts import over_frequency, relaxation

_PRESSURE = "effective pressure P [MPa]"
_PRELOAD = 0.25
"""Of the range of pressure. A smaller differential stress only holds the plug, and pressure is the test."""
_SEEN = "Only the cracks in the orange shade close within the measured pressures. The others are assumed."


def _responder(posterior: Posterior) -> Responder:
    return Responder(posterior.problem, posterior.rows(DRAWS), False)


def _read(responder: Responder, name: str, state: State) -> Array:
    measured, rows = responder.measurement(name, state, None), responder.rows
    medium = responder.static_medium(state, rows) if measured.static else responder.medium(state, rows)
    return responder.read(medium, responder.problem.model.probe(measured), state, rows)


def _pressures(posterior: Posterior) -> Array:
    means = [sum(state[:3]) / 3 - state.pore_pressure for state in posterior.problem.states]
    return np.unique(min(means) + np.ptp(means) * np.linspace(0, 1, 10) ** 1.5)


def _band_ends(posterior: Posterior) -> list[State]:
    """The first state, at the lowest and at the highest measured frequency."""
    states = posterior.problem.states
    frequencies = sorted({state.frequency for state in states} - {0.0}) or [0.0]
    return [
        states[0]._replace(frequency=frequency)
        for frequency in dict.fromkeys((frequencies[0], frequencies[-1]))
    ]


def _in_hertz(frequency: float) -> str:
    return f"{frequency / 1000:g} kHz" if frequency >= 1000 else f"{frequency:g} Hz"


def _at(state: State, pressure: float) -> State:
    return State(pressure, pressure, pressure, 0.0, *state[4:])


def _measured_thomsen(problem: Problem, like: State, name: str, colour: str) -> list[Layer]:
    """At each pressure where its waves were measured, with the fluid and the frequency of `like`."""
    velocities: dict[float, dict[str, float]] = {}
    for series, row in problem.points:
        state, measured = problem.states[row], series.measured
        if is_hydrostatic(state) and (state.frequency, state.saturated) == (like.frequency, like.saturated):
            wave = {"vsh_0": "vs_0", "vsv_0": "vs_0", "vsv_90": "vs_0"}.get(measured.name, measured.name)
            at_pressure = velocities.setdefault(state.stress_1 - state.pore_pressure, {})
            at_pressure.setdefault(wave, problem.rows.numbers[measured.name][row])
    pressures = np.array(sorted(velocities))
    columns = {
        wave: np.array([velocities[pressure].get(wave, np.nan) for pressure in pressures])
        for wave in ("vp_0", "vp_45", "vp_90", "vs_0", "vsh_90")
    }
    with np.errstate(all="ignore"):
        values = thomsen_of_velocities(**columns).get(name)
    if values is None or not (known := np.isfinite(values)).any():
        return []
    notes = tuple(
        f"{value:.3g} at {at:g} MPa" for value, at in zip(values[known], pressures[known], strict=True)
    )
    return [Layer("points", pressures[known], values[known], colour, notes=notes)]


def _under_load(posterior: Posterior) -> Chart:
    """From a pressure to the most unequal stresses that were measured. Dashed: under their mean alone."""
    problem, responder = posterior.problem, _responder(posterior)
    end = max(problem.states, key=lambda state: (np.ptp(state[:3]), state.pore_pressure - min(state[:3])))
    stresses = np.array(end[:3]) - end.pore_pressure
    start, shares = float(np.median(stresses)), np.linspace(0, 1, 12) ** 1.5
    path = [State._make([*(start + share * (stresses - start)).tolist(), 0.0, *end[4:]]) for share in shares]
    has_axis = problem.model.symmetry != "orthorhombic" and end.stress_1 == end.stress_2
    names = THOMSEN if has_axis else ANISOTROPY["orthorhombic"]
    loaded, even = (
        [describe(storage_medium(responder.medium(state, responder.rows)), names) for state in states]
        for states in (path, [_at(state, sum(state[:3]) / 3) for state in path])
    )
    differences = np.ptp(stresses) * shares
    panels = {kind: Panel(Axis("differential stress [MPa]"), Axis(symbol(kind))) for kind in THOMSEN}
    for name in names:
        panel = panels[name.split("_")[0]]
        colour = COLOURS[sum(layer.kind == "band" for layer in panel.layers)]
        panel.band(
            differences, np.array([values[name] for values in loaded]), colour, symbol(name) * ("_" in name)
        )
        panel.layers.append(
            Layer("dashed", differences, np.array([np.nanmedian(values[name]) for values in even]), colour)
        )
    title = (
        f"anisotropy from {start:.4g} MPa to stresses of {', '.join(f'{each:.3g}' for each in stresses)} MPa"
    )
    return Chart(title, list(panels.values()), 3, (*BAND_KEY, ("dashed", "under the mean stress alone")))


def anisotropy(posterior: Posterior) -> Chart | None:
    """Thomsen's or Tsvankin's parameters against pressure. Dashed: their values with the cracks closed.

    Points: worked out from the measured velocities alone, so with the errors of each plug.
    """
    model = posterior.problem.model
    if not posterior.problem.experiment.hydrostatic and model.fits_unequal_stresses:
        differential = max(np.ptp(state[:3]) for state in posterior.problem.states)
        if model.symmetry == "isotropic" or differential > _PRELOAD * np.ptp(_pressures(posterior)):
            return _under_load(posterior)
    if model.symmetry == "isotropic" or "stress" not in model.varies:
        return None
    responder, pressures, ends = _responder(posterior), _pressures(posterior), _band_ends(posterior)
    names = tuple(name for name in ANISOTROPY[model.symmetry] if name != "delta_sv")
    panels = {kind: Panel(Axis(_PRESSURE), Axis(symbol(kind))) for kind in THOMSEN}
    for state in ends:
        media = [responder.medium(_at(state, pressure), responder.rows) for pressure in pressures]
        found = [describe(storage_medium(medium), names) for medium in media]
        for name in names:
            panel, title = (
                panels[name.split("_")[0]],
                _in_hertz(state.frequency) if len(ends) > 1 else symbol(name) * ("_" in name),
            )
            colour = COLOURS[sum(layer.kind == "band" for layer in panel.layers)]
            panel.band(pressures, np.array([values[name] for values in found]), colour, title)
            if len(ends) == 1 and f"{name}_drys" in posterior.draws:
                closed = [
                    model.without_cracks(responder.rows, _at(state, pressure))
                    for pressure in pressures[[0, -1]]
                ]
                level = np.array([np.nanmedian(describe(medium, (name,))[name]) for medium in closed])
                panel.layers.append(Layer("dashed", pressures[[0, -1]], level, colour))
            panel.layers += _measured_thomsen(posterior.problem, state, name, colour)
    key = (*BAND_KEY, ("dashed", "with the cracks closed"), ("points", "from the readings alone"))
    remark = (
        "The points keep each plug's own errors, and the band is the rock without them. "
        "They part most in δ, which rests on the one oblique plug."
    )
    has_points = any(layer.kind == "points" for panel in panels.values() for layer in panel.layers)
    return Chart("anisotropy against stress", list(panels.values()), 3, key, remark * has_points)


def angles(posterior: Posterior) -> Chart | None:
    """Phase velocity against angle, at the lowest and the highest pressure."""
    problem = posterior.problem
    if problem.model.symmetry == "isotropic" or not problem.has_density:
        return None
    responder, degrees, state = _responder(posterior), np.linspace(0, 90, 13), _band_ends(posterior)[-1]
    waves = ("vp", "vsh", "vsv")
    panels = [
        Panel(Axis("angle from axis 3 [°]", limits=(0, 90), ticks=(0, 30, 60, 90)), Axis(label(name, "km/s")))
        for name in waves
    ]
    for pressure, colour in zip(np.unique(_pressures(posterior)[[0, -1]]), COLOURS, strict=False):
        out = np.array(
            [
                _read(responder, f"{wave}_{angle:g}", _at(state, pressure))
                for wave in waves
                for angle in degrees
            ]
        )
        for panel, draws in zip(panels, np.split(out, len(waves)), strict=True):
            panel.band(
                degrees,
                draws,
                colour,
                f"{float(f'{pressure:.3g}'):g} MPa" * ("stress" in problem.model.varies),
            )
    title = "phase velocity against angle" + ", in the plane of axes 1 and 3" * (
        problem.model.symmetry != "ti"
    )
    return Chart(title + f", at {_in_hertz(state.frequency)}" * bool(state.frequency), panels, 3)


def static(posterior: Posterior) -> Chart | None:
    """Static and dynamic moduli against pressure, along axis 3."""
    if not posterior.problem.experiment.has_static_data:
        return None
    responder, pressures, panels = _responder(posterior), _pressures(posterior), []
    for name, unit in (("K", "GPa"), ("E", "GPa"), ("nu", "1")):
        panels.append(panel := Panel(Axis(_PRESSURE), Axis(label(name, unit))))
        for colour, (title, column) in zip(
            COLOURS, {"dynamic": name, "static": name + "_static"}.items(), strict=False
        ):
            panel.band(
                pressures,
                np.array([_read(responder, column, State(p, p, p)) for p in pressures]),
                colour,
                title,
            )
    return Chart("static and dynamic moduli", panels, 3)


def _crack_spectrum(posterior: Posterior, measured: tuple[float, float]) -> Chart:
    cracks = cracks_of(posterior.problem.model, posterior.rows(DRAWS))
    pressures, aspects = cracks.closing_pressure, np.median(cracks.aspect_ratio, axis=1)
    seen = np.clip(measured, pressures[0], pressures[-1])
    panels = []
    for x, x_label, draws, y_label in (
        (aspects, "aspect ratio a", cracks.crack_density, "crack density per decade"),
        (pressures, "closing pressure [MPa]", cracks.crack_porosity, "crack porosity per decade"),
    ):
        panels.append(panel := Panel(Axis(x_label, True, (x[0], x[-1])), Axis(y_label, True)))
        panel.band(x, np.maximum(draws, 1e-4 * np.median(draws)), COLOURS[0], "posterior", 0.35)
        low, high = np.interp(seen, pressures, x)
        panel.shade("span_x", low, high, COLOURS[4], "seen by the pressures")
    return Chart("crack spectrum", panels, remark=_SEEN)


def spectrum(posterior: Posterior) -> Chart | None:
    """Crack density against aspect ratio."""
    model = posterior.problem.model
    if model.description and model.spectrum_range:
        return _crack_spectrum(posterior, model.spectrum_range)
    if not isinstance(model, KusterToksoz) or model.spectrum == NONE:
        return None
    responder, (thinnest, fattest) = _responder(posterior), model.aspect_range
    aspects, step = (
        np.geomspace(thinnest, fattest, 82)[1:-1],
        max(posterior.draws["nu_solid"].size // DRAWS, 1),
    )
    draws = {name: values.ravel()[::step] for name, values in posterior.draws.items()}
    seen = [float(np.median(draws[f"aspect_visible_{end}"])) for end in ("min", "max")]
    density, before = (model.density_per_decade(rocks, aspects) for rocks in (draws, posterior.prior(DRAWS)))
    top = 3 * max(quantiles(density)[2].max(), quantiles(before)[2].max())
    left = Panel(
        Axis("aspect ratio a", True, (thinnest, fattest)),
        Axis("crack density per decade of a", True, (top / 3e4, top)),
    )
    left.layers.append(
        Layer("band", aspects, np.maximum(quantiles(before)[::2], top / 1e5), GREY, "prior", 0.25)
    )
    left.band(aspects, np.maximum(density, top / 1e5), COLOURS[0], "posterior", 0.35)
    left.shade("span_x", max(seen[0], aspects[0]), seen[1], COLOURS[4], "seen by the pressures")
    right, pressures = Panel(Axis(_PRESSURE), Axis("Poisson's ratio ν")), _pressures(posterior)
    right.band(pressures, np.tile(draws["nu_solid"], (len(pressures), 1)), GREY, "solid")
    for name, saturated in (("dry", 0), ("saturated", 1))[: 1 + ("K_fluid" in posterior.problem.row_of)]:
        curve = [_read(responder, "nu", State(p, p, p, saturated=saturated)) for p in pressures]
        right.band(pressures, np.array(curve), SATURATED if saturated else DRY, name)
    return Chart("crack spectrum and Poisson's ratio", [left, right], remark=_SEEN)


def spectra(posteriors: Mapping[str, Posterior]) -> Chart:
    """Those of several samples, laid over each other."""
    panels: dict[tuple[str, str], Panel] = {}
    for posterior_name, posterior in posteriors.items():
        if not (cracks := spectrum(posterior)):
            raise InputError(
                f"The fit of {posterior_name} ({posterior.problem.model.title}) has no spectrum."
            )
        for chart in filter(None, (cracks, relaxation(posterior))):
            for source in (panel for panel in chart.panels if panel.y and panel.y.logarithmic):
                titles = source.x.label, source.y.label.removesuffix(" of a")  # type: ignore[union-attr]
                panel = panels.setdefault(titles, Panel(Axis(titles[0], True), Axis(titles[1], True)))
                for band, line in itertools.pairwise(source.layers):
                    if (band.kind, line.kind) == ("band", "line"):
                        colour = COLOURS[sum(layer.kind == "line" for layer in panel.layers) % len(COLOURS)]
                        name = posterior_name + f", {line.name}" * (line.name not in ("", "posterior"))
                        panel.layers += [
                            band._replace(colour=colour, alpha=0.2),
                            line._replace(colour=colour, name=name),
                        ]
    return Chart("spectra", list(panels.values()), max(len(panels), 2))


def dispersion(posterior: Posterior) -> Chart | None:
    """The modulus and its 1/Q against frequency; and stress sensitivity, where the model has it."""
    problem, model = posterior.problem, posterior.problem.model
    if "frequency" not in model.varies or not model.has_loss:
        return None
    if isinstance(model, RelaxingRock):
        return over_frequency(posterior, model) if model.description.bands else None
    seen = (
        model.band_given(posterior.draws)
        if isinstance(model, Relaxing)
        else [state.frequency for state in _band_ends(posterior)]
    )
    frequencies, rows, pressures = (
        np.geomspace(seen[0] / 100, seen[-1] * 100, 40),
        posterior.rows(DRAWS),
        _pressures(posterior),
    )
    references = {
        name: model.constants[f"reference_{name}"]
        for name in SHIFTS
        if f"reference_{name}" in model.constants
    }
    state, pressure = (
        problem.states[0]._replace(**references),
        model.constants.get("reference_pressure", pressures[-1]),
    )
    name = model.modulus if isinstance(model, Relaxing) else "E_0"

    def curve(column: str, pressure: float) -> Array:
        probes = [model.probe(measured) for measured in [measurement_of(column)] if measured]
        design = [(_at(state, pressure)._replace(frequency=frequency), probes) for frequency in frequencies]
        return problem.predict(rows, model.design(design))[1 : 1 + len(frequencies)]

    where = f" at {pressure:.4g} MPa" * ("stress" in model.varies)
    curves = {
        label(name, unit_of(name)) + where: curve(name, pressure),
        symbol(f"inv_q_{name}"): curve(f"inv_q_{name}", pressure),
    }
    if len(pressures) > 1:
        gain = np.sqrt(curve("C33", pressures[-1]) / curve("C33", pressures[0]))
        curves["Vp sensitivity at 0° [%/MPa]"] = 100 * (gain - 1) / np.ptp(pressures)
    panels = []
    for (title, draws), colour in zip(curves.items(), COLOURS, strict=False):
        panels.append(
            panel := Panel(Axis("frequency f [Hz]", True, (frequencies[0], frequencies[-1])), Axis(title))
        )
        panel.band(frequencies, draws, colour)
        panel.shade("span_x", frequencies[0], seen[0])
        panel.shade("span_x", seen[-1], frequencies[-1])
    at_references = "".join(
        f" at {value:.3g} {printed_unit(unit_of(name))}" for name, value in references.items()
    )
    return Chart(
        "dispersion" + at_references,
        panels,
        len(panels),
        (*BAND_KEY, ("light", "beyond the measured frequencies")),
    )
