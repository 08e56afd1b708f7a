"""What is legitimate in a config, but may not be what the user means."""

from collections.abc import Iterator, Sequence

from ..errors import some
from ..tables.columns.headers import interpret
from ..vocabulary.columns import TRANSPORT
from .compatibility import CheckedConfig
from .problem import Problem

_ULTRASONIC = 2e4
"""In Hz. Above this, fluid has no time to leave the cracks of most rocks."""


def cautions(checked: CheckedConfig, examples: Sequence[Problem]) -> Iterator[str]:
    names, frequency = (
        [measured.name for measured in checked.measurements],
        checked.table.rows.get("frequency"),
    )
    is_ultrasonic = (
        any(measured.reading == "velocity" for measured in checked.measurements)
        and not (frequency < _ULTRASONIC).all()
    )
    if checked.substitution == "gassmann" and checked.model_type.has_cracks_to_trap and is_ultrasonic:
        yield (
            "Gassmann holds at low frequency. If these velocities are ultrasonic, "
            "`fluid.substitution: unrelaxed` allows for fluid that is trapped in the cracks"
        )
    if checked.apparent and any(measured.static for measured in checked.measurements):
        yield "a static load is drained and a wave is not, so the static factors include the fluid"
    if checked.options.get("symmetry", "isotropic") != "isotropic" and (
        vague := {"E_static", "nu_static"} & {*names}
    ):
        yield f"{some(sorted(vague))}: taken to be for a load along axis 3"
    has_reference = any("reference_pressure" in problem.model.constants for problem in examples)
    if checked.config.model.reference_pressure is not None and not has_reference:
        yield "no quantity of this fit depends on `reference_pressure`. `predict` gives any at that pressure"
    unread = [
        reading.title
        for reading in checked.table.rows.readings
        if not reading.name and reading.title not in checked.config.data.ignore
    ]
    varying = [title for title in unread if interpret(title).name in TRANSPORT]
    if (
        varying
        and "stress" in checked.model_type.varies
        and "transport" not in checked.model_type.takes(checked.options)
    ):
        yield f"{some(varying)} is not used. If it was measured against pressure, `empirical` fits it"
