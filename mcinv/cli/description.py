"""What was read and what will be fitted, in words."""

from collections.abc import Iterator

import numpy as np

from ..answers.summary import aligned
from ..errors import SampleError, some
from ..models.kernel import plug_of
from ..problem import Plan
from ..vocabulary.columns import STATES, unit_of

_MOST_FILES = 4


def unfit_samples(plan: Plan) -> list[str]:
    reasons = []
    for index, name in enumerate(plan.table.names):
        try:
            plan.problem(index)
        except SampleError as error:
            reasons.append(f"sample {name} will not be fitted: {error}")
    return reasons


def describe_plan(plan: Plan) -> Iterator[str]:
    table, rows, sampler = plan.table, plan.table.rows, plan.config.sampler
    files = list(dict.fromkeys(reading.file for reading in rows.readings))
    for file in files[:_MOST_FILES]:
        of_file = [reading for reading in rows.readings if reading.file == file]
        yield f"Read {file}"
        listed = [(r.title, r.name or "ignored", "" if r.unit == "1" else r.unit, r.basis) for r in of_file]
        yield from (
            "  " + line for line in aligned([("column", "meaning", "unit", "unit from"), *listed], range(4))
        )
    if len(files) > _MOST_FILES:
        yield f"and {len(files) - _MOST_FILES} more files"
    yield f"\n{len(table.names)} samples in {len(rows)} rows: {some(table.names, 20)}"
    fitted = {measured.name for measured in plan.measurements}
    listed = [
        (
            name,
            str(np.isfinite(values).sum()),
            f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g} {unit_of(name)}".removesuffix(" 1"),
            str(plan.fitted_noises[name]) if name in fitted else "",
        )
        for name, values in sorted(
            rows.numbers.items(), key=lambda item: (item[0] in fitted, item[0] not in STATES)
        )
    ]
    yield from (
        "  " + line for line in aligned([("column", "values", "range", "error model"), *listed], range(4))
    )
    example = plan.examples[0]
    yield f"\nModel: {plan.title}"
    yield from plan.statements
    yield f"Parameters, as for sample {example.name}"
    used = [
        p for p in example.parameters if p and (p is not plug_of(example.slots).n or "n" in plan.plug_priors)
    ]
    used = [p for p in used if p.prior and not p.latent and (not p.unseen or p.name in plan.priors)]
    listed = [(p.name, "" if p.unit == "1" else p.unit, str(p.prior), p.meaning) for p in used]
    yield from ("  " + line for line in aligned([("name", "unit", "prior", "meaning"), *listed], range(4)))
    yield f"Derived: {', '.join(q.name for q in example.quantities if q.name not in example.stored_rows)}"
    yield (
        f"Sampler: {sampler.backend}, {sampler.chains} chains of {sampler.draws} draws, seed {sampler.seed}, "
        f"until ESS {sampler.target_ess} or {sampler.max_evaluations:,} evaluations"
    )
