"""What studies share: their runs, and the form of what they find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..answers.stored import Stored
from ..compiled.functions import Array
from ..config.loading import Origin, validated
from ..config.schema import Config, Variant
from ..errors import InputError, suggestion
from ..problem import Plan
from ..running.fit import Job
from ..running.runner import Options, execute
from ..store.result_reader import ResultFile

Row = dict[str, Any]


@dataclass
class Findings:
    kind: str
    tables: dict[str, list[Row]]
    """Those whose names start with "plot_" are for the figure, and are not printed."""
    statements: list[str] = field(default_factory=list)
    complete: bool = True
    """Whether every fit behind it converged."""


@dataclass(frozen=True)
class Runs:
    """A folder of result files. One that is already there, with the same inputs, is not run again."""

    folder: Path
    options: Options

    def __call__(self, name: str, job: Job) -> Stored:
        self.options.progress.say(f"Fitting {len(job)} sample{'s' * (len(job) > 1)} ({name})")
        execute(job, self.folder / f"{name}.h5", self.options, reuse=True)
        return Stored(ResultFile(self.folder / f"{name}.h5"))


def varied(config: Config, variant: Variant, origin: Origin) -> Config:
    """The config with a variant's keys laid over it.

    Another model starts without the first one's options and priors.
    """
    changes = {
        name: getattr(variant, name) for name in variant.model_fields_set & {"fluid", "noise", "priors"}
    }
    same_model = variant.model.get("name", config.model.name) == config.model.name
    model = (config.model.model_dump(exclude_none=True) if same_model else {}) | variant.model
    changes["priors"] = (config.priors if same_model else {}) | variant.priors
    return config.model_copy(
        update=changes | {"model": validated({"data": {"file": "-"}, "model": model}, origin).model}
    )


def sample_index(plan: Plan, name: str | None, key: str) -> int:
    if name is not None and name not in plan.table.names:
        raise plan.origin.error(key, f"there is no sample '{name}'. {suggestion(name, plan.table.names)}")
    return plan.table.names.index(plan.examples[0].name if name is None else name)


def chosen_quantities(plan: Plan, names: Sequence[str], key: str) -> list[str]:
    known = [quantity.name for quantity in plan.quantities]
    for name in names:
        if name not in known:
            raise plan.origin.error(key, f"this model has no quantity '{name}'. {suggestion(name, known)}")
    return list(names or plan.examples[0].model.headline)


def with_draws(plan: Plan) -> Job:
    if plan.config.keep != "draws":
        raise InputError("This study needs the draws. Remove `keep: summaries`.")
    return Job(plan)


def all_converged(stored: Stored) -> bool:
    return bool((stored.file.read("diagnostics/status") == "ok").all())


def weighted_quantiles(values: Array, weights: Array) -> Mapping[str, float]:
    order = np.argsort(values)
    places = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return dict(
        zip(
            ("median", "q05", "q95"),
            np.interp([0.5, 0.05, 0.95], places, values[order]).tolist(),
            strict=True,
        )
    )
