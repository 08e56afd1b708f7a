"""A stored result, with θc and its like worked out anew over another range of pressure."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ..config.schema_types import PressureRange
from ..errors import InputError
from ..sampling.diagnostics import Q05, Q95, STATISTICS, describe
from ..store.result_reader import ResultFile
from ..verdicts.resolution import width_ratios
from ..vocabulary.arguments import plain
from ..vocabulary.standings import UNRESOLVED
from .stored import Stored

_PRIOR_DRAWS = 512
_OF_THE_RANGE = ("no_bend", "law_misses", "range_beyond_data", "deciding_row")
"""The kinds of verdict that another range overturns, whatever their subject."""


def checked_range(given: object) -> tuple[float, float]:
    try:
        return TypeAdapter(PressureRange).validate_python(plain(given))
    except ValidationError:
        raise InputError(
            f"{given} is no range of pressure. Give a lower and a clearly higher one, in MPa, such as 20,200."
        ) from None


class OverRange(ResultFile):
    """Reads as the file does, but for what the range changes. Samples with no spectrum stay as they are."""

    def __init__(self, file: ResultFile, pressure_range: object, indices: list[int] | None) -> None:
        self.range = checked_range(pressure_range)
        vars(self).update(vars(file))
        vars(self).pop("standings", None)
        self._file = file
        if "spectrum_roughness" not in file.quantities:
            raise InputError(
                f"{file.path}: only a crack spectrum can be described over another range, and this fit has "
                f"none ({file.attributes['model']}). Fit with `closure: spectrum`."
            )
        parts = [f"summary/{name}" for name in (*STATISTICS, "prior_ratio")]
        parts += [
            f"diagnostics/{name}" for name in ("pressure_min", "pressure_max", "verdict", "verdict_keys")
        ]
        self._changed = {part: file.read(part) for part in parts}
        stored = Stored(file)
        for index in stored.fitted if indices is None else sorted({*indices} & {*stored.fitted}):
            self._describe_anew(stored, index)

    def read(self, name: str, where: Any = ()) -> Any:
        return self._changed[name][where] if name in self._changed else self._file.read(name, where)

    def _describe_anew(self, stored: Stored, index: int) -> None:
        posterior = stored.posterior(index)
        model = posterior.problem.model
        if not (description := model.description):
            return
        with np.errstate(all="ignore"):
            draws = description.over(posterior.rows(), *self.range)
            before = description.over(posterior.prior_rows(_PRIOR_DRAWS), *self.range)
        names = [name for name in self.quantities if name in draws]
        columns = [list(self.quantities).index(name) for name in names]
        described = describe(np.array([draws[name].reshape(posterior.draws[name].shape) for name in names]))
        ratios = width_ratios(
            np.array([before[name] for name in names]), described[:, Q05], described[:, Q95]
        )
        for statistic, values in zip((*STATISTICS, "prior_ratio"), (*described.T, ratios), strict=True):
            self._changed[f"summary/{statistic}"][index, columns] = values
        self._changed["diagnostics/pressure_min"][index] = self.range[0]
        self._changed["diagnostics/pressure_max"][index] = self.range[1]

        stated = self._file.verdicts(index)
        by_design = any(kind == "one_wave" for kind, _, _ in stated)
        verdicts = [
            (kind, subject, text)
            for kind, subject, text in stated
            if kind not in _OF_THE_RANGE and (subject not in names or (kind == "unresolved" and by_design))
        ]
        verdicts += description.remarks(draws, *self.range)
        verdicts += [
            ("unresolved", name, f"{name} is unresolved.")
            for name, ratio in zip(names, ratios, strict=True)
            if name in model.headline and ratio > UNRESOLVED
        ]
        distinct = {f"{kind}:{subject}": text for kind, subject, text in verdicts}
        self._changed["diagnostics/verdict_keys"][index] = "\n".join(distinct)
        self._changed["diagnostics/verdict"][index] = "\n".join(distinct.values())
