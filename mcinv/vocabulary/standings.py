"""A sample's standing: what its verdicts come to, and which of its values may be published as measured."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..errors import some
from .columns import is_latent

Verdicts = Sequence[Sequence[str]]
USE, IN_PART, MEND, DO_NOT_USE = "use", "use in part", "mend", "do not use"
MEANINGS = {
    USE: "the data measure every main value",
    IN_PART: "the data measure some main values, and the others should not be quoted",
    MEND: "something in the data or the config changes the result, and can be put right",
    DO_NOT_USE: "the fit gives no result that can be relied on",
}
UNRESOLVED = 0.5
"""A 90 % interval this wide beside the prior's says more about the prior than about the rock."""
OF_CONSEQUENCE = 0.3
"""Of a 90 % interval's width, which is one standard deviation.

A rough refit moves by half of that by chance.
"""

_FATAL = {
    "failed": "",
    "not_converged": "The sampler did not finish: raise `sampler.max_evaluations`, and mend any misfit.",
    "several_solutions": "A separate solution may be missing: compare another `sampler.seed`.",
    "no_dry_frame": "No dry rock explains these data: check the porosity, the fluid and the mineral.",
}
_TO_MEND = {
    "odd_ratio": "Vp/Vs is that of no such rock: check the units of both waves",
    "yields": "The rock yields under the highest loads: exclude those rows",
    "falls": "The rock seems to soften under pressure: check the columns",
    "effective_stress": "Pore pressure does not simply cancel confining pressure: infer how far it does",
    "noise_too_small": "The stated scatter of {} is too small: infer it",
    "repeats_differ": "Repeated readings of {} disagree: exclude the slip, or name the plugs apart",
    "bands_differ": "The dry rock is far stiffer at high frequency: check each apparatus",
    "misfit_point": "The other data contradict {}, which moves the result: correct or exclude it",
    "misfit_series": "The model cannot fit {}: check those readings, or exclude them",
    "deciding_row": "The row at {} alone decides the result: if it was measured in another way, exclude it",
    "not_ti": "The plugs are not of one TI rock: check their orientation",
    "prior_conflict": "{} is far outside its prior: check the units, or widen that prior",
}
"""Gravest first. The config line comes from the verdict's own text."""
_WEIGHED = ("misfit_point", "misfit_series")
_LIMITING = {
    "unresolved": "the data say little about {}",
    "at_bound": "a bound, and not the data, holds {}",
    "two_modes": "there are two separate answers for {}",
}
_OF_FREQUENCY = ("tau", "alpha", "dispersion", "peak_", "M_", "fraction")
_CAUSES = {
    "insensitive": ("The rock is not sensitive to stress", ("",)),
    "no_bend": ("The curve has no bend to measure", ("",)),
    "one_wave": ("Only one wave was measured", ("",)),
    "one_direction": ("Only one direction was measured", ("epsilon", "gamma", "delta")),
    "few_states": ("There are too few stresses", ("",)),
    "few_frequencies": ("There are too few frequencies", _OF_FREQUENCY),
    "peak_outside": ("The loss peaks where it was not measured", _OF_FREQUENCY),
}
"""Why values are unresolved, where a verdict says; and how the names begin that it can explain."""


class Standing(NamedTuple):
    word: str
    advice: str
    """Why, and what to do."""
    not_measured: frozenset[str] = frozenset()
    """The quantities that a verdict names."""

    @property
    def is_usable(self) -> bool:
        return self.word in (USE, IN_PART)

    def measures(self, name: str, prior_ratio: float) -> bool:
        """A quantity such as `delta_cracks` goes with `delta`. A fixed one has no `prior_ratio`."""
        is_named = any(name == named or name.startswith(named + "_") for named in self.not_measured)
        return self.is_usable and not is_named and not is_latent(name) and 0 < prior_ratio <= UNRESOLVED


def _config_line(texts: Iterable[str]) -> str:
    """The exclusions of all these verdicts together, or else the first one's line."""
    lines = [line for text in texts for line in re.findall(r"`([\w.]+: [^`]*)`", text)[:1]]
    entries = [line.removeprefix("exclude: [")[:-1] for line in lines if line.startswith("exclude: [")]
    if entries:
        return f", with `exclude: [{', '.join(entries)}]` under `data`"
    return f", with `{lines[0]}`" if lines else ""


def _in_part(verdicts: Verdicts, limited: dict[str, str]) -> str:
    kinds = {kind for kind, _, _ in verdicts}
    for kind, (cause, explained) in _CAUSES.items():
        if kind in kinds and any(name.startswith(explained) for name in limited):
            return f"{cause}: do not quote {some(limited)}."
    reasons = [
        text.format(some(names))
        for kind, text in _LIMITING.items()
        if (names := [name for name in limited if limited[name] == kind])
    ]
    sentence = ", and ".join(reasons)
    return f"{sentence[0].upper()}{sentence[1:]}: quote only the other values."


def standing_of(status: str, verdicts: Verdicts, headline: Sequence[str], consequence: float) -> Standing:
    """`consequence` is how far a headline value moves without the misfits; NaN if that is not known."""
    by_kind: dict[str, list[tuple[str, str]]] = {}
    for kind, subject, text in verdicts:
        by_kind.setdefault(kind, []).append((subject, text))
    for kind, advice in _FATAL.items():
        if kind in by_kind or kind == status:
            return Standing(DO_NOT_USE, advice or by_kind[kind][0][1])
    named = {subject: kind for kind in reversed(_LIMITING) for subject, _ in by_kind.get(kind, ())}
    is_harmless = consequence < OF_CONSEQUENCE
    for kind, advice in _TO_MEND.items():
        if kind in by_kind and not (is_harmless and kind in _WEIGHED):
            subjects, texts = zip(*by_kind[kind], strict=True)
            return Standing(
                MEND, advice.format(some(subjects, 3)) + _config_line(texts) + ".", frozenset(named)
            )
    limited = {name: named[name] for name in headline if name in named}
    if headline and len(limited) == len(headline):
        return Standing(DO_NOT_USE, "The data measure none of the main values: measure at more states.")
    if limited:
        return Standing(IN_PART, _in_part(verdicts, limited), frozenset(named))
    odd = [subject for kind in _WEIGHED for subject, _ in by_kind.get(kind, ())]
    advice = (
        f"Use it as it is: {some(odd, 3)} fits poorly, but changes nothing." if odd else "Use it as it is."
    )
    return Standing(USE, advice, frozenset(named))


def counts(standings: Iterable[Standing]) -> str:
    """Such as "18 samples: 15 use, 2 use in part, 1 mend"."""
    counted = Counter(standing.word for standing in standings)
    parts = [f"{counted[word]} {word}" for word in MEANINGS if counted[word]]
    return f"{counted.total()} sample{'s' * (counted.total() != 1)}: {', '.join(parts)}"
