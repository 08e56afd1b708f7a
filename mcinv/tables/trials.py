"""Advice is tried before it is given, and followed on to the table's further problems.

A config line is offered only if reading with it removes the error, keeps the measurements and gives a
possible
rock. The readers word their advice freely, so the lines are found in their messages.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pydantic import ValidationError

from ..config.schema_data import Data
from ..errors import InputError
from ..vocabulary.columns import dimension_of, holds_readings
from .advice import Section, advised_lines
from .columns.headers import interpret
from .rows import ImpossibleValueError, Rows

_MOST_PROBLEMS, _MOST_READINGS = 6, 25
"""That one message lists; and of the table, to find them."""
_DISCARDING = ("ignore", "missing", "exclude")
_COLUMN = re.compile(r"column '(.+?)'[:,]")
_NEXT_CLAUSE = re.compile(r"(?:[,;] or |(?<=\.) )(?=(?:[^`]*`[^`]*`)*[^`]*$)")
"""Where one piece of advice ends, outside any config line."""


class _Offer(NamedTuple):
    line: str
    data: Data
    outcome: Rows | InputError


def _cause(error: InputError) -> str:
    """The first sentence, without the advice."""
    return re.split(r"(?<=\.) ", str(error))[0]


def _has_lost_a_column(rows: Rows, error: InputError) -> bool:
    """As when every value of the faulty one is declared missing."""
    names = error.names if isinstance(error, ImpossibleValueError) else ()
    return any(
        holds_readings(name) and not any(each.startswith(name) for each in rows.numbers) for name in names
    )


def _without(message: str, line: str) -> str:
    """A line that discards data goes with its clause.

    Any other leaves its key, as a choice to think about.
    """
    key = line.partition(":")[0]
    if key not in _DISCARDING:
        return re.sub(
            rf"(?:a line like |, as in )?`{re.escape(line)}`",
            lambda found: f"{' in ' * found[0].startswith(',')}`{key}`",
            message,
        )
    starts = [0, *(found.start() for found in _NEXT_CLAUSE.finditer(message)), len(message)]
    place = message.index(f"`{line}`")
    start, stop = max(n for n in starts if n <= place), min(n for n in starts if n > place)
    if not start or (message[start] == " " and message[stop:].startswith((",", ";"))):
        return message.replace(f"`{line}`", f"`{key}`")
    return message[:start] + "." * (message[start] != " " and message[stop - 1] == ".") + message[stop:]


class Trials:
    def __init__(self, read: Callable[[Data], Rows]) -> None:
        self.read, self.readings = read, 0

    def _tried(self, data: Data, change: Section) -> tuple[Data, Rows | InputError]:
        self.readings += 1
        try:
            stated = Data.model_validate({"file": "-", **change})
            changed = data.model_copy(update={key: getattr(stated, key) for key in change})
        except ValidationError as error:
            return data, ImpossibleValueError(str(error))
        try:
            return changed, self.read(changed)
        except InputError as error:
            return changed, error

    def _helps(self, offer: _Offer, error: InputError, before: Data) -> bool:
        outcome, key = offer.outcome, offer.line.partition(":")[0]
        if getattr(offer.data, key) == getattr(before, key):
            return False
        if isinstance(outcome, Rows):
            return key != "missing" or not _has_lost_a_column(outcome, error)
        if _cause(outcome) == _cause(error) or (
            key in _DISCARDING and "no velocity or modulus found" in str(outcome)
        ):
            return False
        # An impossible value may be another problem. It is this line's doing only if that names its column.
        if isinstance(outcome, ImpossibleValueError) and key in ("columns", "units"):
            if key == "units" and "swapped" in str(outcome):
                return True
            added = getattr(offer.data, key).items() - getattr(before, key).items()
            return not outcome.is_of_most_rows or not any(
                name in outcome.names or not dimension_of(name) for name, _ in added
            )
        return True

    def _vetted(self, data: Data, error: InputError) -> tuple[str, list[_Offer]]:
        """The message with only the lines that help, and those."""
        message = str(error)
        offers = [_Offer(line, *self._tried(data, change)) for line, change in advised_lines(message)]
        helping = [offer for offer in offers if self._helps(offer, error, data)]
        if any(not offer.line.startswith(_DISCARDING) for offer in helping):
            for offer in [offer for offer in helping if _drops_a_measurement(offer, data)]:
                helping, offers = (
                    [each for each in those if each is not offer] for those in (helping, offers)
                )
                message = message.replace(f"`{offer.line}`", "it to `ignore`")
        for offer in offers:
            if all(offer is not other for other in helping) and f"`{offer.line}`" in message:
                message = _without(message, offer.line)
        return message, helping

    def problems(self, data: Data, error: InputError) -> Iterator[str]:
        """This one, and those that would follow once it is mended."""
        seen = {_cause(error)}
        while True:
            message, helping = self._vetted(data, error)
            yield message
            if len(seen) >= _MOST_PROBLEMS or self.readings >= _MOST_READINGS:
                return
            if helping:
                _, data, outcome = helping[0]
            elif column := _COLUMN.search(message):
                # Only the file can mend this column, so the others are looked at without it.
                data, outcome = self._tried(data, {"ignore": [*data.ignore, column[1]]})
                if not _COLUMN.search(str(outcome)) or "ignore" in str(outcome):
                    return
            else:
                return
            if isinstance(outcome, Rows) or _cause(outcome) in seen:
                return
            seen.add(_cause(error := outcome))


def _drops_a_measurement(offer: _Offer, before: Data) -> bool:
    return any(
        holds_readings(interpret(title).name or "") for title in {*offer.data.ignore} - {*before.ignore}
    )
