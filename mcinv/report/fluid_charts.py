"""Charts of a rock over frequencies, and round a cycle. Each gives None where it does not apply."""

from collections.abc import Sequence

import numpy as np

from ..answers.stored import Posterior
from ..models.base import Model
from ..models.kernel import Probe, State
from ..rock.dispersion import Band
from ..rock.pore_fluid import strengths
from ..rock.relaxing import RelaxingRock
from ..vocabulary.columns import LEGS, measurement, unit_of
from ..vocabulary.symbols import label, symbol
from .charts import BAND_KEY, COLOURS, DRAWS, Axis, Chart, Layer, Panel

_FREQUENCY = "frequency f [Hz]"
_MOST_PRESSURES = 4
"""In one panel."""


def _pressure(state: State) -> float:
    return sum(state[:3]) / 3 - state.pore_pressure


def _probes(model: Model, names: Sequence[str]) -> list[Probe]:
    return [model.probe(measured) for measured in map(measurement, names) if measured]


def _in_band(state: State, band: Band) -> bool:
    return (bool(state.saturated), state.liquid) == (
        bool(band.like.saturated),
        band.like.liquid,
    ) and not state.other_leg


def over_frequency(posterior: Posterior, model: RelaxingRock) -> Chart:
    """For each filling, the rock's modulus and 1/Q at a few pressures.

    The readings keep their rig's errors.
    """
    problem, rows, description = posterior.problem, posterior.rows(DRAWS), model.description
    names = description.modulus, f"inv_q_{description.modulus}"
    probes = _probes(model, names)
    panels = []
    for band in description.bands:
        readings = [
            row for row, state in enumerate(problem.states) if state.frequency and _in_band(state, band)
        ]
        swept = [row for row in readings if problem.states[row].frequency < band.frequencies[-1] / 2]
        measured = np.unique([float(f"{_pressure(problem.states[row]):.3g}") for row in swept])
        pressures = np.unique(
            measured[np.linspace(0, len(measured) - 1, _MOST_PRESSURES).round().astype(int)]
        )
        frequencies = np.geomspace(band.frequencies[0], band.frequencies[-1], 36)
        axis = Axis(_FREQUENCY + f", {band.name}" * bool(band.name), True)
        pair = [Panel(axis, Axis(label(name, unit_of(name)))) for name in names]
        for pressure, colour in zip(pressures.tolist(), COLOURS, strict=False):
            design = model.design([(band.at(pressure, each), probes) for each in frequencies.tolist()])
            curves = problem.predict(rows, design)[1 : 1 + 2 * len(frequencies)]
            at = [
                row
                for row in readings
                if abs(_pressure(problem.states[row]) - pressure) <= 0.02 * pressure + 0.01
            ]
            for n, (name, panel) in enumerate(zip(names, pair, strict=True)):
                panel.band(frequencies, curves[n::2], colour, f"{pressure:g} MPa")
                if seen := [row for row in at if np.isfinite(problem.rows.get(name)[row])]:
                    x, y = problem.rows.numbers["frequency"][seen], problem.rows.numbers[name][seen]
                    notes = tuple(
                        f"{value:.4g} at {problem.describe_row(row)}"
                        for row, value in zip(seen, y, strict=True)
                    )
                    panel.layers.append(Layer("points", x, y, colour, notes=notes))
        panels += pair
    return Chart(
        "dispersion of the rock itself", panels, key=(*BAND_KEY, ("points", "readings, with their offsets"))
    )


def relaxation(posterior: Posterior) -> Chart | None:
    """The relaxation spectrum of each filling: the strength at each relaxation time."""
    model = posterior.problem.model
    if not isinstance(model, RelaxingRock) or not model.description.bands:
        return None
    rows = posterior.rows(DRAWS)[model.fluid_row :]
    panel = Panel(
        Axis("relaxation frequency 1 / 2πτ [Hz]", True),
        Axis("share of crack compliance in each half decade", True),
    )
    for band, colour in zip(model.description.bands, COLOURS, strict=False):
        times, shares = strengths(rows, model.settings, band.like)
        panel.band(1 / (2 * np.pi * times[::-1]), shares[::-1], colour, band.name)
    return Chart("relaxation spectrum", [panel])


def legs(posterior: Posterior) -> Chart | None:
    """The dry rock's moduli on each leg of a cycle, and the gap in velocity between the legs."""
    problem, model = posterior.problem, posterior.problem.model
    if not problem.experiment.is_cycle:
        return None
    rows, shares = posterior.rows(DRAWS), np.linspace(0, 1, 24) ** 1.5
    start, turn = (np.array(end(problem.states, key=_pressure)[:4]) for end in (min, max))
    path = [State(*(start + share * (turn - start)).tolist()) for share in shares]
    probes = _probes(model, ("C33", "C55"))
    design = model.design([(state._replace(other_leg=leg), probes) for leg in (0.0, 1.0) for state in path])
    moduli = problem.predict(rows, design)[1 : 1 + 4 * len(path)].reshape(2, len(path), 2, -1)
    pressures, axis = np.array([_pressure(state) for state in path]), Axis("mean effective stress [MPa]")
    panels = []
    for wave, (name, modulus) in enumerate({"vp": "P-wave modulus", "vs": "shear modulus"}.items()):
        both, gap = (
            Panel(axis, Axis(f"{modulus} [GPa]")),
            Panel(axis, Axis(f"{symbol(name)}, unloading less loading [%]")),
        )
        for leg, title in enumerate(LEGS):
            both.band(pressures, moduli[leg, :, wave], COLOURS[leg], title)
        gap.band(pressures, 100 * (np.sqrt(moduli[1, :, wave] / moduli[0, :, wave]) - 1), COLOURS[2])
        gap.layers.append(Layer("dashed", pressures[[0, -1]], np.zeros(2), COLOURS[-1]))
        panels += [both, gap]
    return Chart("both legs of the cycle", panels, key=(*BAND_KEY, ("dashed", "no gap")))
