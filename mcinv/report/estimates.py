"""Every sample's medians and intervals, with what must be said of them: for page, figure and paper."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..answers import summary
from ..answers.verdict_text import short_verdict
from ..compiled.functions import Array
from ..errors import InputError, suggestion
from ..store.result_reader import ResultFile, split_verdicts
from ..tables.rows import spread
from ..vocabulary.columns import PROPERTIES, SHIFTS, is_latent, unit_of
from ..vocabulary.symbols import Symbol, printed_unit, symbol_of
from ..vocabulary.wording import in_one_notation, rounded

_DECADE = 8
"""A logarithmic axis pays for a range of about this factor."""


class Column(NamedTuple):
    name: str
    symbol: Symbol
    unit: str
    meaning: str
    caveat: str
    """ "saturated" or "dry", where the name would mislead."""
    values: Array
    """The median and the 5 and 95 % points, by (point, sample)."""
    unresolved: list[int]
    """The usable samples whose data do not measure it."""
    exact: bool = False
    """Whether it is the user's own number, which is not ours to round."""

    @property
    def title(self) -> str:
        return f"{self.symbol}{f' [{self.unit}]' * bool(self.unit)}{f', {self.caveat}' * bool(self.caveat)}"

    @property
    def logarithmic(self) -> bool:
        known = self.values[np.isfinite(self.values)]
        is_linear = (
            self.name.startswith(("epsilon", "gamma", "delta", "nu", "alpha")) or self.name in PROPERTIES
        )
        return bool(len(known) and not is_linear and 0 < _DECADE * known.min() < known.max())

    def texts(self, sample: int) -> list[str]:
        """Rounded to their precision; only the median if it is fixed, and nothing if there is none."""
        median, low, high = self.values[:, sample].tolist()
        if self.exact:
            return [f"{median:.6g}"] * (median == median)
        return in_one_notation(
            [
                rounded(value, low, high)
                for value in (median, low, high)[: 3 if low < high else median == median]
            ]
        )


@dataclass
class Estimates:
    file: ResultFile

    @functools.cached_property
    def verdicts(self) -> list[list[tuple[str, str, str]]]:
        return list(
            map(
                split_verdicts,
                *(self.file.read(f"diagnostics/{name}") for name in ("verdict_keys", "verdict")),
            )
        )

    @functools.cached_property
    def statuses(self) -> list[str]:
        return list(self.file.read("diagnostics/status"))

    def short_verdict(self, sample: int) -> str:
        return short_verdict(self.statuses[sample], self.verdicts[sample])

    @functools.cached_property
    def _tables(self) -> Array:
        return np.array([self.file.read(f"summary/{part}") for part in ("median", "q05", "q95")])

    @functools.cached_property
    def _prior_ratios(self) -> Array:
        return np.asarray(self.file.read("summary/prior_ratio"))

    def quantity(self, name: str) -> Column:
        if name not in self.file.quantities:
            raise InputError(
                f"{self.file.path}: there is no quantity '{name}'. {suggestion(name, self.file.quantities)}"
            )
        (unit, meaning), values = (
            self.file.quantities[name],
            self._tables[:, :, list(self.file.quantities).index(name)],
        )
        ratios = self._prior_ratios[:, list(self.file.quantities).index(name)].tolist()
        loose = [
            n
            for n, standing in enumerate(self.file.standings)
            if standing.is_usable and ratios[n] > 0 and not standing.measures(name, ratios[n])
        ]
        caveat, symbol = summary.caveat(self.file, name), symbol_of(name)
        if caveat == "saturated":
            # It is the rock with its cracks closed, and not dry.
            symbol = symbol._replace(subscript=symbol.subscript.replace("drys", "closed"))
        return Column(name, symbol, printed_unit(unit), meaning, caveat, values, loose)

    def headline(self) -> list[Column]:
        return list(map(self.quantity, self.file.described("headline")))

    def quantities(self) -> list[Column]:
        """The headline first."""
        names = dict.fromkeys([*self.file.described("headline"), *self.file.quantities])
        return [self.quantity(name) for name in names if not is_latent(name)]

    def of_table(self, name: str) -> Column:
        """Each sample's least value."""
        if name not in self.file.members("observed_data"):
            raise InputError(f"{self.file.path}: its table has no column '{name}'.")
        sample = self.file.read("observed_data/specimen_index")
        values = spread(self.file.read(f"observed_data/{name}"), sample)[0][
            np.searchsorted(sample, np.arange(len(self.file.names)))
        ]
        return Column(
            name,
            symbol_of(name),
            printed_unit(unit_of(name)),
            "from the table",
            "",
            np.tile(values, (3, 1)),
            [],
            exact=True,
        )

    def properties(self) -> list[Column]:
        return [
            self.of_table(name)
            for name in (*PROPERTIES, *SHIFTS, "saturation")
            if name in self.file.members("observed_data")
        ]
