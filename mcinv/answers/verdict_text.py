"""Verdicts as they are printed: those of one sample, and those of a run, each kind once."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from ..errors import some
from ..vocabulary.standings import MEANINGS, USE, Standing
from ..vocabulary.wording import printable

Verdicts = Sequence[tuple[str, str, str]]
GRAVITY = (
    *("failed", "not_converged", "several_solutions", "two_modes", "no_dry_frame", "deciding_row"),
    *("odd_ratio", "yields", "falls", "effective_stress", "repeats_differ", "bands_differ"),
    *("noise_too_small", "misfit_series", "misfit_point", "not_ti", "prior_conflict"),
)
"""The kinds that put a result in doubt, gravest first."""
REMARKS = ("law_misses", "visible_range", "shared_misfit", "scheme", "secant", "ti_symmetry")
"""The kinds that are said of nearly every sample of a run, and so mark none out."""
_MOST_TEXTS, _MOST_NAMES, _MOST_ADVICE = 6, 20, 20
_UNRESOLVED = "Poorly constrained by the data, and mostly prior"


def gravity(kind: str) -> int:
    return (
        GRAVITY.index(kind)
        if kind in GRAVITY
        else len(GRAVITY) + (kind == "unresolved") + 2 * (kind in REMARKS)
    )


def _advice(names: Sequence[str], standings: Sequence[Standing]) -> list[str]:
    """For all but those that may be used as they are. Samples with the same advice share a line."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, standing in zip(names, standings, strict=True):
        if standing.word != USE:
            groups.setdefault(standing[:2], []).append(name)
    ordered = sorted(groups.items(), key=lambda group: -list(MEANINGS).index(group[0][0]))
    texts = [f"{some(samples, _MOST_NAMES)} ({word}): {advice}" for (word, advice), samples in ordered]
    if len(texts) > _MOST_ADVICE:
        texts[_MOST_ADVICE:] = ["`mcinv summary` has the advice for the other samples."]
    return texts


def short_verdict(status: str, verdicts: Verdicts) -> str:
    if status != "ok":
        return status.replace("_", " ").upper()
    kind = min((kind for kind, _, _ in verdicts if kind not in REMARKS), key=gravity, default="ok")
    return "misfit" if kind.startswith("misfit") else kind.replace("_", " ")


def sentences(verdicts: Verdicts, without: Sequence[str] = ()) -> list[str]:
    """A sample's verdicts, with all that are unresolved in one sentence."""
    found = [text for kind, _, text in verdicts if kind not in ("unresolved", *without)]
    if loose := [subject for kind, subject, _ in verdicts if kind == "unresolved"]:
        found.append(f"{_UNRESOLVED}: {', '.join(loose)}.")
    return found


def _wrapped(text: str, width: int, indent: int) -> list[str]:
    return textwrap.wrap(
        printable(text),
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 4),
        break_on_hyphens=False,
    )


def sample_lines(name: str, standing: Standing, verdicts: Verdicts, width: int) -> list[str]:
    details = [line for sentence in sentences(verdicts) for line in _wrapped(f"{name}: {sentence}", width, 2)]
    return [*_wrapped(f"{name} ({standing.word}): {standing.advice}", width, 0), *details]


def _repeats_advice(sentence: str, printed: str) -> bool:
    """Whether it only offers a config line that stands above."""
    offer = re.match(r"(?:If|Try) .*?`(?:exclude: \[)?([^`]*?)\]?`", sentence)
    return bool(offer and offer[1] in printed)


def _kind_lines(kind: str, entries: list[tuple[str, str, str]], total: int, printed: str) -> Iterator[str]:
    """What is said of all stands once, before or after what differs. Entries are sample, subject and text."""

    def listed(samples: Sequence[str]) -> str:
        distinct = dict.fromkeys(samples)
        if len(distinct) == total > 1:
            return f"all {total} samples"
        return f"{len(distinct)} samples" if len(distinct) > _MOST_NAMES else ", ".join(distinct)

    samples, subjects, texts = zip(*entries, strict=True)
    title = re.sub(r"(?i)\bti\b", "TI", kind.replace("_", " ").capitalize()) + f" ({listed(samples)})"
    if kind == "unresolved":
        loose = dict.fromkeys(subjects)
        is_same_for_all = len(entries) == len(loose) * len(set(samples))
        yield f"{title}. {_UNRESOLVED}: {'' if is_same_for_all else 'some of '}{', '.join(loose)}."
        return
    said = [
        [each for each in re.split(r"(?<=\.) (?=[A-Z`])", text) if not _repeats_advice(each, printed)]
        for text in texts
    ]
    shared = [sentence for sentence in said[0] if all(sentence in of_sample for of_sample in said)]
    groups: dict[str, list[str]] = {}
    for sample, of_sample in zip(samples, said, strict=True):
        groups.setdefault(" ".join(each for each in of_sample if each not in shared), []).append(sample)
    if len(groups) > _MOST_TEXTS:
        yield f"{title}; `mcinv summary` has each. For example:"
        yield f"{samples[0]}: {' '.join(said[0])}"
    else:
        opening = list(itertools.takewhile(shared.__contains__, said[0]))
        yield f"{title}. {' '.join(opening)}"
        yield from (f"{listed(alike)}: {rest}" for rest, alike in groups.items() if rest)
        if closing := shared[len(opening) :]:
            yield " ".join(closing)


def run_lines(
    names: Sequence[str],
    standings: Sequence[Standing],
    verdicts: Sequence[Verdicts],
    width: int,
    shown: Sequence[str],
) -> tuple[list[str], list[str]]:
    """What to do, and the verdicts beneath it. Only quantities that are `shown` are listed as unresolved."""
    by_kind: dict[str, list[tuple[str, str, str]]] = {}
    for name, of_sample in zip(names, verdicts, strict=True):
        for kind, subject, text in of_sample:
            if kind != "unresolved" or subject in shown:
                by_kind.setdefault(kind, []).append((name, subject, text))
    advice = _advice(names, standings)
    printed, details = " ".join(advice), []
    for kind in sorted(by_kind, key=gravity):
        heading, *rest = _kind_lines(kind, by_kind[kind], len(names), printed)
        printed = " ".join([printed, heading, *rest])
        details += [
            *_wrapped(heading, width, 2),
            *(line for text in rest for line in _wrapped(text, width, 4)),
        ]
    return [line for text in advice for line in _wrapped(text, width, 2)], details
