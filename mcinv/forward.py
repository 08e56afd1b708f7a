"""The forward models, as plain functions of arrays. Arguments broadcast against each other.

Moduli are in GPa, stress in MPa (compression positive), velocity in km/s, density in g/cm3,
frequency in Hz and angles in degrees from axis 3. A stiffness is a Voigt matrix, (..., 6, 6).
An impossible rock gives NaN.
"""

import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .physics import anisotropy, fluids, measurement, relaxation, spheroid
from .physics import kuster_toksoz as pores
from .physics import stress_sensitivity as theory
from .physics.closure import open_compliance, stretch_of
from .physics.crack_spectrum import SPACING, open_area, stressed
from .physics.stiffness import Axes, Voigt, compressibility, invert, positive_definite
from .vocabulary import pore_fluids
from .vocabulary.columns import measurement as column

__all__ = [
    "brown_korringa",
    "cole_cole",
    "crack_spectrum",
    "fluid",
    "from_empirical",
    "gassmann",
    "kuster_toksoz",
    "measure",
    "spheroid_factors",
    "stress_sensitivity",
    "stressed_stiffness",
    "thomsen",
    "tsvankin",
]

Array = NDArray[np.float64]
_ROWS, _COLUMNS = (0, 1, 2, 3, 4, 5, 0, 0, 1), (0, 1, 2, 3, 4, 5, 1, 2, 2)
_ROUNDING = 1e-6
"""Entries this small beside the largest are what a rotation leaves of zeros."""


def _arrays(*values: ArrayLike) -> Sequence[Array]:
    return np.broadcast_arrays(*(np.asarray(value, float) for value in values))


def _entries(matrix: ArrayLike) -> Voigt:
    matrix = np.asarray(matrix, float)
    if matrix.shape[-2:] != (6, 6):
        raise ValueError(f"a stiffness must have the shape (..., 6, 6), not {matrix.shape}")
    upper, size = matrix[..., _ROWS, _COLUMNS], np.abs(matrix).max(axis=(-2, -1))[..., None, None]
    others, lower = matrix.copy(), matrix[..., _COLUMNS, _ROWS]
    others[..., _ROWS, _COLUMNS] = others[..., _COLUMNS, _ROWS] = 0
    if (stray := np.abs(others) > _ROUNDING * size).any():
        row, place = np.argwhere(stray)[0, -2:] + 1
        raise ValueError(
            f"C{row}{place} is not 0. The symmetry planes must be the coordinate planes: rotate the "
            "stiffness to its own axes"
        )
    if ((np.abs(upper - lower) > _ROUNDING * size[..., 0]) & (lower != 0)).any():
        raise ValueError("a stiffness must be symmetric, or have only its upper triangle filled")
    return Voigt(*np.moveaxis(matrix[..., _ROWS, _COLUMNS], -1, 0))


def _matrix(entries: Voigt) -> Array:
    stacked = np.stack(_arrays(*entries), axis=-1)
    matrix = np.zeros((*stacked.shape[:-1], 6, 6))
    matrix[..., _ROWS, _COLUMNS] = matrix[..., _COLUMNS, _ROWS] = stacked
    return np.where(np.asarray(positive_definite(entries))[..., None, None], matrix, np.nan)


def _possible(bulk: Array, shear: Array, possible: ArrayLike) -> tuple[Array, Array]:
    return np.where(possible, bulk, np.nan)[()], np.where(possible, shear, np.nan)[()]


def _cracks_exist(theta_c: ArrayLike, phi_c0: ArrayLike) -> NDArray[np.bool_]:
    return np.greater_equal(theta_c, 0) & _is_fraction(phi_c0)


def _is_fraction(value: ArrayLike) -> NDArray[np.bool_]:
    return np.greater_equal(value, 0) & np.less_equal(value, 1)


def _can_hold_fluid(bulk: Array, mineral: Array, fluid: Array, porosity: Array) -> NDArray[np.bool_]:
    return (bulk >= 0) & (bulk <= mineral) & (fluid >= 0) & _is_fraction(porosity)


def _still_open(closing: Array, shape: ArrayLike | None) -> Array:
    if shape is None:
        return np.exp(-closing)
    return open_compliance(closing, stretch_of(np.where(np.greater(shape, 0), shape, np.nan)))


def crack_spectrum(
    pressure: ArrayLike,
    *,
    K_closed: ArrayLike,
    mu_closed: ArrayLike,
    closing_pressures: Sequence[float],
    opening: Sequence[ArrayLike],
    sliding: Sequence[ArrayLike],
    floor: float = 1.0,
) -> tuple[Array, Array]:
    """The dry bulk and shear modulus of a rock whose cracks lie evenly in all directions.

    Each set of cracks has a closing pressure, and while it is open a Z_N (`opening`) and a Z_T (`sliding`) in
    1/GPa. It closes while ln(P + floor) passes from 0.5 below that of its pressure to 0.5 above.
    """
    if not len(closing_pressures) == len(opening) == len(sliding):
        raise ValueError("closing_pressures, opening and sliding need one entry for each set of cracks")
    if floor <= 0 or min(closing_pressures, default=0) < 0:
        raise ValueError("floor must be above 0, and no closing pressure below 0")
    pressure, bulk, shear = _arrays(pressure, K_closed, mu_closed)
    possible, place = (bulk > 0) & (shear > 0), stressed(pressure, floor).x
    z_n = z_t = np.zeros_like(pressure)
    for closing, opens, slides in zip(closing_pressures, opening, sliding, strict=True):
        share = open_area(place, np.log(closing + floor)) / SPACING
        z_n, z_t = z_n + np.multiply(share, opens), z_t + np.multiply(share, slides)
        possible = possible & np.greater_equal(opens, 0) & np.greater_equal(slides, 0)
    with np.errstate(divide="ignore"):
        return _possible(1 / (1 / bulk + z_n), 1 / (1 / shear + 4 / 15 * z_n + 2 / 5 * z_t), possible)


def stress_sensitivity(
    pressure: ArrayLike,
    *,
    K_drys: ArrayLike,
    mu_drys: ArrayLike,
    theta_c: ArrayLike,
    theta_c_mu: ArrayLike,
    phi_c0: ArrayLike,
    slope_K: ArrayLike = 0.0,
    slope_mu: ArrayLike = 0.0,
    form: Literal["compliance", "velocity"] = "compliance",
    closure_shape: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """The dry bulk and shear modulus of an isotropic rock at an effective pressure.

    With a `closure_shape`, closure is stretched.
    """
    if form not in ("compliance", "velocity"):
        raise ValueError(f"form must be 'compliance' or 'velocity', not {form!r}")
    pressure, *frame = _arrays(pressure, K_drys, mu_drys, theta_c, theta_c_mu, phi_c0, slope_K, slope_mu)
    law = theory.compliance_form if form == "compliance" else theory.velocity_form
    rock = theory.IsotropicFrame(*frame)
    with np.errstate(divide="ignore"):
        closing = theory.closing_rate(rock.theta_c, rock.K_drys) * pressure
        bulk, shear, exists = law(rock, pressure, _still_open(closing, closure_shape))
    return _possible(
        bulk,
        shear,
        exists & (rock.K_drys > 0) & (rock.mu_drys > 0) & _cracks_exist(rock.theta_c, rock.phi_c0),
    )


def stressed_stiffness(
    stress_1: ArrayLike,
    stress_2: ArrayLike,
    stress_3: ArrayLike,
    *,
    C_drys: ArrayLike,
    theta_c: ArrayLike | tuple[ArrayLike, ArrayLike, ArrayLike],
    phi_c0: Sequence[ArrayLike],
    slope: ArrayLike = 0.0,
    W_over_U: ArrayLike = 1.0,
    V_over_U: ArrayLike = 0.0,
    closure_shape: ArrayLike | None = None,
) -> Array:
    """The dry stiffness under principal effective stresses.

    `phi_c0` has one entry for each axis. So has `theta_c`, if it is a tuple; an array holds several rocks.
    """
    if isinstance(theta_c, list) and len(theta_c) == 3:
        warnings.warn(
            "theta_c is a list, which means three rocks. Pass a tuple for three axes, or an array for "
            "three rocks.",
            stacklevel=2,
        )
    closed, thetas = invert(_entries(C_drys)), theta_c if isinstance(theta_c, tuple) else (theta_c,) * 3
    one, two, three = (
        theory.crack_set(
            compressibility(closed), *_arrays(np.where(_cracks_exist(*pair), pair[0], np.nan), pair[1])
        )
        for pair in zip(thetas, phi_c0, strict=True)
    )
    frame = theory.AnisotropicFrame(closed, one, two, three, *_arrays(slope, W_over_U, V_over_U))
    s1, s2, s3 = _arrays(stress_1, stress_2, stress_3)
    with np.errstate(divide="ignore"):
        closings = (one.rate * s1, two.rate * s2, three.rate * s3)
        still_open = Axes(*(_still_open(closing, closure_shape) for closing in closings))
        return _matrix(invert(theory.stressed_compliance(frame, (s1 + s2 + s3) / 3, still_open)))


def measure(name: str, stiffness: ArrayLike, density: ArrayLike | None = None) -> Array:
    """What a table's column, such as "vp_45", "v12", "E_90" or "nu_vh", would hold."""
    found = column(name)
    if found is None or found.reading not in ("value", "velocity"):
        raise InputError(f"{name!r} is no velocity or modulus; try 'vp_45', 'vsh_90', 'E_0' or 'C13'")
    if found.logarithmic:
        raise InputError(f"a stiffness says nothing of {name}. The model `empirical` fits and predicts it")
    if found.cumulative:
        raise InputError(
            f"{name} adds up along a load path, so one stiffness cannot give it. Use Result.predict"
        )
    if found.static:
        raise InputError(
            f"{name} takes the static factors of a fit. Use Result.predict; or if this stiffness is itself "
            f"static, ask for {name.removesuffix('_static')!r}"
        )
    if found.reading == "velocity" and density is None:
        raise ValueError("a velocity needs a density")
    entries, sine_squared = _entries(stiffness), np.sin(np.radians(found.angle or 0)) ** 2
    medium = measurement.AnisotropicMedium(entries, invert(entries))
    value = measurement.anisotropic_quantity(
        medium, measurement.QUANTITIES.index(found.quantity), sine_squared
    )
    volume = 1 / np.asarray(1.0 if density is None else density, float)
    value = np.where(positive_definite(entries) & (volume > 0), value, np.nan)
    return measurement.read_elastic(value, measurement.READINGS.index(found.reading), volume)[()]


def thomsen(stiffness: ArrayLike) -> dict[str, Array]:
    """epsilon, gamma, delta and delta_sv."""
    return anisotropy.thomsen(_entries(stiffness))


def tsvankin(stiffness: ArrayLike) -> dict[str, Array]:
    """epsilon_1, epsilon_2, gamma_1, gamma_2, delta_1, delta_2 and delta_3."""
    return anisotropy.tsvankin(_entries(stiffness))


def fluid(
    name: str,
    *,
    temperature: ArrayLike,
    pressure: ArrayLike,
    salinity: ArrayLike = pore_fluids.SEA_WATER,
    api: ArrayLike = pore_fluids.MEDIUM_OIL,
) -> pore_fluids.PoreFluid:
    """The `density`, `bulk_modulus` and `viscosity` (cP) of brine, water, oil, methane or co2.

    Temperature is in °C, and `pressure` is the pore pressure. `salinity` is brine's mass fraction of NaCl,
    and `api` the gravity of an oil with no gas in it. Outside the range of an equation it warns, or raises.
    """
    found = pore_fluids.pore_fluid(name, temperature, pressure, salinity, api)
    for caution in pore_fluids.cautions(name, temperature, pressure, salinity):
        warnings.warn(caution, stacklevel=2)
    return found


def gassmann(K_dry: ArrayLike, *, K_mineral: ArrayLike, K_fluid: ArrayLike, porosity: ArrayLike) -> Array:
    """The saturated bulk modulus."""
    given = _arrays(K_dry, K_mineral, K_fluid, porosity)
    return np.where(_can_hold_fluid(*given), fluids.gassmann(*given), np.nan)[()]


def brown_korringa(
    C_dry: ArrayLike, *, K_mineral: ArrayLike, K_fluid: ArrayLike, porosity: ArrayLike
) -> Array:
    """The saturated stiffness, for an isotropic mineral."""
    dry, (mineral, fluid, share) = invert(_entries(C_dry)), _arrays(K_mineral, K_fluid, porosity)
    possible = positive_definite(dry) & _can_hold_fluid(1 / compressibility(dry), mineral, fluid, share)
    return _matrix(invert(fluids.brown_korringa(dry, np.where(possible, mineral, np.nan), fluid, share)))


def from_empirical(
    *,
    density: ArrayLike,
    A_p: ArrayLike,
    B_p: ArrayLike,
    A_s: ArrayLike,
    B_s: ArrayLike,
    D: ArrayLike,
    k_p: ArrayLike = 0.0,
    k_s: ArrayLike = 0.0,
) -> dict[str, Array]:
    """From fits V = A + k P - B exp(-D P) to the arguments of `stress_sensitivity` with form="velocity"."""
    return theory.frame_from_empirical(*_arrays(density, A_p, k_p, B_p, A_s, k_s, B_s, D))._asdict()


def spheroid_factors(
    aspect_ratio: ArrayLike,
    *,
    K_host: ArrayLike,
    mu_host: ArrayLike,
    K_inclusion: ArrayLike = 0.0,
    mu_inclusion: ArrayLike = 0.0,
) -> tuple[Array, Array]:
    """P and Q of an oblate spheroid."""
    aspect, bulk, shear, inner_bulk, inner_shear = _arrays(
        aspect_ratio, K_host, mu_host, K_inclusion, mu_inclusion
    )
    found = spheroid.factors(
        spheroid.shape_of(aspect, False),
        spheroid.host_ratio(bulk, shear),
        inner_bulk / bulk,
        inner_shear / shear,
    )
    return _possible(
        *found,
        (aspect > 0) & (aspect <= 1) & (bulk > 0) & (shear > 0) & (inner_bulk >= 0) & (inner_shear >= 0),
    )


def kuster_toksoz(
    concentrations: Sequence[ArrayLike],
    aspect_ratios: Sequence[ArrayLike],
    *,
    K_solid: ArrayLike,
    mu_solid: ArrayLike,
    K_fluid: ArrayLike = 0.0,
    pressure: ArrayLike = 0.0,
    scheme: Literal["dilute", "differential"] = "dilute",
) -> tuple[Array, Array]:
    """The bulk and shear modulus with sets of pores, given at zero pressure.

    Under `pressure` each pore closes as if it lay alone in the solid, as with `model.closing: isolated`.
    """
    if scheme not in ("dilute", "differential"):
        raise ValueError(f"scheme must be 'dilute' or 'differential', not {scheme!r}")
    bulk, shear, fluid, pressure = _arrays(K_solid, mu_solid, K_fluid, pressure)
    solid, sets = pores.solid_of(bulk, shear), [0.0] * (pores.ROWS_PER_SET * len(concentrations))
    sound = (bulk > 0) & (shear > 0) & (fluid >= 0) & _is_fraction(sum(_arrays(0, *concentrations)))
    for index, pair in enumerate(zip(concentrations, aspect_ratios, strict=True)):
        concentration, aspect = _arrays(*pair)
        sound = sound & (concentration >= 0) & (aspect > 0) & (aspect <= 1)
        lost = pressure * pores.closing_rate(solid, aspect, False)
        pores.put_pores(sets, index, concentration * (lost < 1), aspect, lost, False)
    new_bulk, new_shear, possible = pores.moduli(
        solid, fluid, sets, len(concentrations), pores.ACCURATE_STEPS if scheme == "differential" else 0
    )
    return _possible(new_bulk, new_shear, possible & sound)


def cole_cole(
    frequency: ArrayLike, *, M_0: ArrayLike, M_inf: ArrayLike, tau: ArrayLike, alpha: ArrayLike
) -> NDArray[np.complex128]:
    """The complex modulus. Its imaginary part is the loss modulus."""
    frequency, low, high, tau, alpha = _arrays(frequency, M_0, M_inf, tau, alpha)
    low = np.where(_is_fraction(alpha), low, np.nan)
    with np.errstate(divide="ignore"):
        return relaxation.relax(
            low, high, relaxation.stiffened_share(relaxation.relaxation_of(tau, alpha), frequency)
        )
