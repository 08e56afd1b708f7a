"""Columns that give one of ours only together with another: grain density, delays, Vp/Vs, Thomsen's."""

import numpy as np

from ..config.schema_data import Data
from ..errors import InputError, some
from ..vocabulary.columns import THOMSEN, wave_timed_by
from ..vocabulary.units import Array, tidy
from .advice import list_line
from .checks.plausibility import check_range
from .rows import Rows


def _popped(rows: Rows, name: str) -> Array:
    values = rows.get(name)
    rows.numbers.pop(name, None)
    return values


def density_from_grains(rows: Rows, data: Data) -> None:
    if "grain_density" in rows.numbers:
        check_range(rows, data, "grain_density")
        if "porosity" in rows.numbers:
            check_range(rows, data, "porosity")
        dry = tidy(_popped(rows, "grain_density") * (1 - rows.get("porosity")))
        rows.fill("dry_density", np.where(np.isnan(rows.get("density")), dry, np.nan))
        rows.notes.append("the dry density is the grain density times (1 - porosity)")


def subtract_delays(rows: Rows) -> None:
    """A delay is the time that a wave takes through the platens, with no plug between them."""
    if rows.numbers.keys().isdisjoint(("delay_p", "delay_s")):
        return
    delays = {wave: _popped(rows, f"delay_{wave}") for wave in "ps"}
    for name in [name for name in rows.numbers if wave_timed_by(name)]:
        times, delay = rows.numbers[name], delays[name[1]]
        rows.refuse(
            np.isfinite(times) & ~(delay < times),
            lambda _, name=name: (
                f"{name} needs a delay_{name[1]} that is less than it. Give one, even if it is 0."
            ),
        )
        rows.numbers[name] = tidy(times - delay)


def axial_from_uniaxial(rows: Rows) -> None:
    if "uniaxial_stress" in rows.numbers:
        rows.fill("axial_stress", stress := _popped(rows, "uniaxial_stress"))
        if "pressure" not in rows.numbers:
            rows.fill("confining_pressure", 0 * stress)


def shear_from_ratio(rows: Rows) -> None:
    if "vp_vs" in rows.numbers:
        with np.errstate(all="ignore"):
            rows.fill("vs", tidy(rows.get("vp") / _popped(rows, "vp_vs")))
        rows.notes.append("vs is worked out from vp and Vp/Vs")


def loss_from_phase(rows: Rows) -> None:
    if "phase_angle" not in rows.numbers:
        return
    phase, owners = _popped(rows, "phase_angle"), [name for name in ("E", "K", "mu") if name in rows.numbers]
    if len(owners) == 1 and "frequency" in rows.numbers:
        rows.fill(f"inv_q_{owners[0]}", tidy(np.tan(np.radians(phase))))
    else:
        rows.notes.append("the phase angle is not fitted: it takes a frequency, and one modulus to belong to")


def directions_from_thomsen(rows: Rows, data: Data, anisotropic: bool) -> None:
    """The velocities that they stand for (Thomsen, 1986), with no approximation of weak anisotropy."""
    titles = [reading.title for reading in rows.readings if reading.name in THOMSEN]
    if rows.numbers.keys().isdisjoint(THOMSEN):
        return
    has_axis = {"vp", "vs"} <= rows.numbers.keys() or {"vp_0", "vs_0"} <= rows.numbers.keys()
    if not (anisotropic and has_axis):
        fix = "Set `model.symmetry: ti`" if has_axis else "Give vp and vs along the symmetry axis too"
        raise InputError(
            f"{rows.files[0]}: {some(titles)} describe an anisotropic rock. {fix}; or under `data` add "
            f"{list_line('ignore', data.ignore, *titles)}."
        )
    epsilon, gamma, delta = (_popped(rows, name) for name in THOMSEN)
    for name in [name for name in ("vp", "vs", "vp_sd", "vs_sd") if name in rows.numbers]:
        rows.fill(f"{name[:2]}_0{name[2:]}", _popped(rows, name))
    c33, c44 = rows.get("vp_0") ** 2, rows.get("vs_0") ** 2
    c11, coupling = c33 * (1 + 2 * epsilon), (c33 - c44) ** 2 + 2 * delta * c33 * (c33 - c44)
    at_45 = (c11 + c33 + 2 * c44 + np.sqrt(np.abs((c11 - c33) ** 2 + 4 * coupling))) / 4
    with np.errstate(invalid="ignore"):
        for wave, square in (("vp_90", c11), ("vsh_90", c44 * (1 + 2 * gamma)), ("vp_45", at_45)):
            rows.fill(wave, tidy(np.sqrt(square)))
    rows.notes.append(f"{some(titles)} are turned into the velocities that they stand for")
