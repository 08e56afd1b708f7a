"""Figures that only some models have. Each gives None where it does not apply."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.response import Responder
from ..analysis.stored import Posterior
from ..compiled.functions import Array
from ..models.kernel import Probe, State, pack_design
from ..models.kuster_toksoz import KusterToksoz
from ..models.master_curve import ColeCole
from ..models.porous_rock import NONE
from ..models.symmetry import ANISOTROPY
from ..physics import measurement
from .data_figures import DRAWS
from .style import (
    COLOURS,
    GREY,
    band,
    label,
    legend_above,
    make_logarithmic,
    panels,
    quantiles,
    shortened,
    symbol,
)

_SIZE = (3.6, 2.4)


def _start(
    posterior: Posterior, count: int, title: str, columns: int = 2
) -> tuple[Figure, list[Axes], Responder]:
    size = _SIZE if columns == 2 else (2.2, 2.2)
    figure, axes = panels(
        count, columns, size, f"{shortened(posterior.problem.name, 40)}: {title}", (0.85, 0.85)
    )
    for own in axes:
        box = own.get_position()
        own.set_position((box.x0, box.y0 - 0.25 / figure.get_size_inches()[1], box.width, box.height))
    return figure, axes, Responder(posterior.problem, posterior.rows(DRAWS), False)


def _pressures(posterior: Posterior) -> Array:
    means = [sum(state[:3]) / 3 - state.pore_pressure for state in posterior.problem.states]
    return min(means) + np.ptp(means) * np.linspace(0, 1, 12) ** 1.5


def _band_ends(posterior: Posterior) -> list[State]:
    """The first state, at the lowest and at the highest measured frequency."""
    states = posterior.problem.states
    frequencies = sorted({state.frequency for state in states})
    return [
        states[0]._replace(frequency=frequency)
        for frequency in dict.fromkeys((frequencies[0], frequencies[-1]))
    ]


def _at(state: State, pressure: float) -> State:
    return State(pressure, pressure, pressure, 0.0, *state[4:])


def anisotropy(posterior: Posterior) -> Figure | None:
    """Thomsen's or Tsvankin's parameters against pressure."""
    model = posterior.problem.model
    if model.symmetry == "isotropic" or "stress" not in model.varies:
        return None
    figure, axes, responder = _start(posterior, 3, "anisotropy against stress", 3)
    pressures, ends = _pressures(posterior), _band_ends(posterior)
    for own, kind in zip(axes, ("epsilon", "gamma", "delta"), strict=True):
        names = [name for name in ANISOTROPY[model.symmetry] if name.startswith(kind) and name != "delta_sv"]
        for n, (name, state) in enumerate((name, state) for name in names for state in ends):
            draws = np.array(
                [responder.at(name, _at(state, pressure), responder.rows) for pressure in pressures]
            )
            band(
                own,
                pressures,
                draws,
                COLOURS[n],
                f"{state.frequency:g} Hz" if len(ends) > 1 else symbol(name),
            )
        own.set(xlabel="effective pressure P [MPa]", ylabel=symbol(kind))
        if len(names) * len(ends) > 1:
            legend_above(own, 3)
    return figure


def angles(posterior: Posterior) -> Figure | None:
    """Phase velocity against angle, at the lowest and the highest pressure."""
    problem = posterior.problem
    if problem.model.symmetry == "isotropic" or not problem.has_density:
        return None
    figure, axes, responder = _start(posterior, 3, "velocity against angle", 3)
    degrees, state = np.linspace(0, 90, 19), _band_ends(posterior)[-1]
    pressures = list(dict.fromkeys(_pressures(posterior)[[0, -1]]))
    for own, (name, wave) in zip(
        axes, {"vp": measurement.P, "vsh": measurement.SH, "vsv": measurement.SV}.items(), strict=True
    ):
        probes = [
            Probe(wave, measurement.VELOCITY, float(np.sin(angle) ** 2)) for angle in np.radians(degrees)
        ]
        for pressure, colour in zip(pressures, COLOURS, strict=False):
            out = problem.predict(
                responder.rows, pack_design(problem.model.settings, [(_at(state, pressure), probes)])
            )
            band(own, degrees, out[1 : 1 + len(probes)], colour, f"{pressure:.3g} MPa")
        own.set(xlabel="angle from axis 3 [°]", ylabel=label(name, "km/s"), xticks=[0, 30, 60, 90])
        if len(pressures) > 1:
            legend_above(own)
    return figure


def spectrum(posterior: Posterior) -> Figure | None:
    """Crack density against aspect ratio, and Poisson's ratio against pressure."""
    model = posterior.problem.model
    if not isinstance(model, KusterToksoz) or model.spectrum == NONE:
        return None
    figure, (left, right), responder = _start(posterior, 2, "crack spectrum and Poisson's ratio")
    aspects = np.geomspace(model.aspect_range[0], model.aspect_range[1], 162)[1:-1]
    seen = [float(np.median(posterior.draws[f"aspect_visible_{end}"])) for end in ("min", "max")]
    density, before = (
        model.density_per_decade(draws, aspects) for draws in (posterior.draws, posterior.prior(1000))
    )
    left.fill_between(aspects, *quantiles(before)[::2], color=GREY, alpha=0.25, linewidth=0, label="prior")
    band(left, aspects, density, COLOURS[0], "posterior", 0.35)
    left.axvspan(
        max(seen[0], aspects[0]),
        seen[1],
        color=COLOURS[4],
        alpha=0.2,
        linewidth=0,
        label="seen by the pressures",
    )
    top = 3 * max(quantiles(density)[2].max(), quantiles(before)[2].max())
    make_logarithmic(left, "x", aspects[0], aspects[-1])
    make_logarithmic(left, "y", top / 3e4, top)
    left.set(
        xlabel="aspect ratio a",
        ylabel="crack density per decade of a",
        ylim=(top / 3e4, top),
        xlim=model.aspect_range,
    )
    pressures = _pressures(posterior)
    band(right, pressures, np.tile(posterior.draws["nu_solid"].ravel(), (len(pressures), 1)), GREY, "solid")
    for name, saturated in (("dry", 0.0), ("wet", 1.0))[: 1 + ("K_fluid" in posterior.problem.row_of)]:
        draws = np.array(
            [responder.at("nu", State(p, p, p, saturated=saturated), responder.rows) for p in pressures]
        )
        band(right, pressures, draws, COLOURS[1 - int(saturated)], name)
    right.set(xlabel="effective pressure P [MPa]", ylabel="Poisson's ratio ν")
    for own in (left, right):
        legend_above(own)
    return figure


def dispersion(posterior: Posterior) -> Figure | None:
    """The modulus and its 1/Q against frequency; and stress sensitivity, where the model has it."""
    model = posterior.problem.model
    if "frequency" not in model.varies:
        return None
    stressed, ends = "stress" in model.varies, [state.frequency for state in _band_ends(posterior)]
    figure, axes, responder = _start(
        posterior, 2 + stressed, "dispersion (shaded: beyond the measured band)", 2 + stressed
    )
    frequencies, pressure = (
        np.geomspace(ends[0] / 100, ends[-1] * 100, 40),
        model.constants.get("reference_pressure", 0.0),
    )
    name = model.modulus if isinstance(model, ColeCole) else "E_0"

    def curve(column: str, pressure: float) -> Array:
        state = _at(posterior.problem.states[0], pressure)
        return np.array(
            [responder.at(column, state._replace(frequency=f), responder.rows) for f in frequencies]
        )

    is_velocity = name.startswith("v")
    if not is_velocity or posterior.problem.has_density:
        band(axes[0], frequencies, curve(name, pressure), COLOURS[0])
    band(axes[1], frequencies, curve(f"inv_q_{name}", pressure), COLOURS[1])
    axes[0].set_ylabel(label(name, "km/s" if is_velocity else "GPa") + f" at {pressure:.3g} MPa" * stressed)
    axes[1].set_ylabel(f"1/Q of {symbol(name)}")
    if stressed:
        low, high = _pressures(posterior)[[0, -1]]
        band(
            axes[2],
            frequencies,
            100 * (np.sqrt(curve("C33", high) / curve("C33", low)) - 1) / (high - low),
            COLOURS[2],
        )
        axes[2].set_ylabel("dVp / (Vp dP) at 0° [%/MPa]")
    for own in axes:
        for outside in ((frequencies[0], ends[0]), (ends[-1], frequencies[-1])):
            own.axvspan(*outside, color=GREY, alpha=0.15, linewidth=0)
        make_logarithmic(own, "x", frequencies[0], frequencies[-1], 4)
        own.set(xlabel="frequency f [Hz]", xlim=frequencies[[0, -1]])
    return figure
