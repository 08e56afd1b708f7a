"""The report: one HTML page that needs nothing else. The browser draws it from the data gathered here."""

import functools
import importlib.util
import json
import multiprocessing
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..answers import summary
from ..answers.stored import Posterior, Stored
from ..answers.verdict_text import GRAVITY, REMARKS, gravity
from ..errors import InputError
from ..running.forks import CAN_FORK
from ..store.export import replacing
from ..store.outputs import check_outputs
from ..store.result_reader import ResultFile
from ..vocabulary.columns import Names
from ..vocabulary.standings import MEANINGS
from . import data_charts, fluid_charts, model_charts, posterior_charts
from .charts import Chart, Layer, lettered
from .estimates import Column, Estimates
from .methods import methods
from .templates import PAGE, render

CHARTS: tuple[Callable[[Posterior], Chart | None], ...] = (
    data_charts.fit,
    data_charts.residuals,
    posterior_charts.prior_and_posterior,
    model_charts.anisotropy,
    model_charts.angles,
    model_charts.static,
    model_charts.spectrum,
    model_charts.dispersion,
    fluid_charts.relaxation,
    fluid_charts.legs,
)
_MOST_CHARTED = 400
"""Their charts then take 4 to 11 MB."""
_MOST_SAVED = 20
"""Matplotlib takes a second or two for each sample."""
_WORTH_A_FORK = 8
"""Samples."""
_FOLDERS = re.compile(r"(?<![^\s('])(?:[A-Za-z]:[\\/]|\.{0,2}/)(?:[^/\\:;,]+[/\\])*(?=[^/\\]+\.\w{2,4}\b)")
"""Before the name of a file. A page is passed on, and must not show its maker's folders."""
_MARKER = b'<meta name="generator" content="mcinv '


class Saving(NamedTuple):
    """Where figures are also written as files."""

    folder: Path
    suffix: str
    overwrite: bool


def _numbers(values: np.ndarray) -> str:
    """To a thousandth of their range, and at least four digits: finer than a screen."""
    known = np.abs(values[np.isfinite(values)])
    digits = (
        4
        if not len(known) or np.ptp(known) == 0
        else int(np.clip(4 + np.log10(known.max() / np.ptp(known)), 4, 9))
    )
    return ";".join(
        " ".join(f"{value:.{digits}g}" for value in row) for row in np.atleast_2d(values).tolist()
    )


def _packed(layer: Layer) -> list[object]:
    return [layer.kind, _numbers(layer.x), _numbers(layer.y), *layer[3:]]


def _sample_charts(stored: Stored, index: int) -> list[dict[str, object]]:
    posterior = stored.posterior(index)
    with np.errstate(all="ignore"):
        made = [chart for make in CHARTS if (chart := make(posterior))]
    return [
        {
            "title": chart.title,
            "caption": chart.caption(with_letters=False),
            "columns": chart.columns,
            "panels": [
                {
                    "x": asdict(panel.x),
                    "y": panel.y and asdict(panel.y),
                    "layers": list(map(_packed, panel.layers)),
                }
                for panel in chart.panels
            ],
        }
        for chart in made
    ]


_task: Callable[[int], Any]


def _do_task(index: int) -> Any:
    return _task(index)


def _for_each(task: Callable[[int], Any], indices: Sequence[int], workers: int) -> list[Any]:
    """The first loads the compiled code, which forks then share."""
    global _task
    first, workers = [task(index) for index in indices[:1]], min(workers, len(indices) // _WORTH_A_FORK)
    if workers < 2 or not CAN_FORK:
        return first + [task(index) for index in indices[1:]]
    _task = task
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return first + list(pool.map(_do_task, indices[1:], chunksize=4))


def _gravest(estimates: Estimates, most: int) -> list[int]:
    def worst(index: int) -> int:
        return min((gravity(kind) for kind, _, _ in estimates.verdicts[index]), default=gravity(REMARKS[0]))

    fitted = [n for n, status in enumerate(estimates.statuses) if status != "failed"]
    return sorted(sorted(fitted, key=worst)[:most])


def _column(column: Column, count: int) -> dict[str, object]:
    described = {
        name: getattr(column, name)
        for name in ("symbol", "unit", "meaning", "caveat", "logarithmic", "unresolved", "name")
    }
    medians = [float(f"{value:.9g}") if np.isfinite(value) else None for value in column.values[0].tolist()]
    return described | {"cells": [" ".join(column.texts(n)) for n in range(count)], "medians": medians}


def _data(estimates: Estimates, charts: dict[int, Any], uncharted: str) -> str:
    file, count = estimates.file, len(estimates.statuses)
    texts = {
        verdict: n
        for n, verdict in enumerate(dict.fromkeys(chart for sample in estimates.verdicts for chart in sample))
    }
    r_hat, bulk, tail = (
        file.read(f"diagnostics/{name}").tolist() for name in ("r_hat", "ess_bulk", "ess_tail")
    )
    law_misses = summary.law_misses(file)
    samples = [
        {
            "name": name,
            "status": estimates.statuses[n],
            "standing": file.standings[n].word,
            "advice": file.standings[n].advice,
            "lawMiss": law_misses[n],
            "range": measured,
            "checks": f"Checks of the sampler: its chains have an R-hat of {r_hat[n]:.3f} "
            "(at most 1.01 is wanted), "
            f"and are worth {min(bulk[n], tail[n]):.0f} independent draws" * (r_hat[n] == r_hat[n]),
            "verdicts": [
                texts[verdict]
                for verdict in sorted(estimates.verdicts[n], key=lambda verdict: gravity(verdict[0]))
            ],
        }
        for n, (name, measured) in enumerate(zip(file.names, summary.pressure_ranges(file), strict=True))
    ]
    data = {
        "samples": samples,
        "verdicts": [(kind, text) for kind, _, text in texts],
        "grave": GRAVITY,
        "standings": MEANINGS,
        "remarks": REMARKS,
        "headline": len(file.described("headline")),
        "quantities": [_column(quantity, count) for quantity in estimates.quantities()],
        "properties": [_column(quantity, count) for quantity in estimates.properties()],
        "charts": charts,
        "uncharted": uncharted,
    }
    # With no < in it, no text can end the script that holds it.
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _plotly() -> str:
    """Its script, without the time that importing the package takes."""
    found = importlib.util.find_spec("plotly")
    assert found and found.origin
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _labelled(file: ResultFile) -> list[str]:
    """The names that a figure's labels may show."""
    closed = [name.replace("_drys", "_closed") for name in file.quantities]
    return [*file.quantities, *closed, *file.members("observed_data"), "vp", "vs", "vsh", "vsv"]


def _figures(stored: Stored, saving: Saving, index: int) -> None:
    from . import posterior_figures
    from .drawing import draw
    from .journal import save_for_journal

    posterior = stored.posterior(index)
    # The number keeps apart names that differ only in what a file name cannot hold.
    stem = f"{index + 1:03}-{re.sub(r'[^A-Za-z0-9]+', '_', posterior.problem.name)[:40]}"
    for make in (*CHARTS, posterior_figures.corner, posterior_figures.ranks):
        with np.errstate(all="ignore"):
            made = make(posterior)
        if made:
            figure = draw(made, posterior.problem.name) if isinstance(made, Chart) else made
            path = saving.folder / f"{stem}-{make.__name__}.{saving.suffix}"
            shown = made.caption(with_letters=True) if isinstance(made, Chart) else make.__doc__
            if make is posterior_figures.ranks:
                shown = f"{shown} {lettered([axes.get_xlabel() for axes in figure.axes])}"
            caption = f"Sample {posterior.problem.name}. {shown} Model: {posterior.problem.model.title}."
            has_letters = make is not posterior_figures.corner
            save_for_journal(figure, path, saving.overwrite, caption, _labelled(stored.file), has_letters)


def _overviews(file: ResultFile) -> Iterator[tuple[str, Any, str]]:
    from .overview_figures import against, caption, intervals

    headline = file.described("headline")
    yield "intervals", intervals(file, headline[:8]), caption(file, headline[:8])
    if "porosity" in file.members("observed_data"):
        main = [name for name in headline if name.startswith(("theta_c", "phi_c0")) and "_mu" not in name]
        names = main[:4] or headline[:2]
        yield "against_porosity", against(file, names, "porosity"), caption(file, names, "porosity")


def _save_figures(stored: Stored, indices: Sequence[int], saving: Saving, workers: int) -> None:
    from .journal import save_for_journal

    for name, figure, caption in _overviews(stored.file) if len(stored.file.names) > 1 else ():
        path = saving.folder / f"{name}.{saving.suffix}"
        save_for_journal(figure, path, saving.overwrite, caption, _labelled(stored.file))
    _for_each(functools.partial(_figures, stored, saving), indices, workers)


def write_report(
    file: ResultFile,
    output: Path,
    samples: Names,
    overwrite: bool,
    saving: Saving | None = None,
    workers: int = 1,
) -> str:
    """Returns what the page leaves out, if anything."""
    stored, estimates = Stored(file), Estimates(file)
    named = (
        None if samples is None else [n for n in stored.indices(samples) if estimates.statuses[n] != "failed"]
    )
    # Beside --figures, the samples are those of the figures, and the page stays whole.
    if named is None or saving:
        chosen, which = (
            sorted({*_gravest(estimates, _MOST_CHARTED), *(named or ())}),
            "those with the gravest verdicts",
        )
    else:
        chosen, which = named, "those that were asked for"
    paragraph = ""
    uncharted = f"Only {len(chosen)} of {len(file.names)} samples have charts here: {which}. "
    uncharted += "Choose others with `mcinv report --sample NAME`."
    try:
        paragraph = methods(stored)
        file.require_draws()
    except InputError as error:
        chosen, uncharted = (
            [],
            f"No sample has charts here. {str(error).replace(str(file.path), file.path.name)}",
        )
    uncharted *= len(chosen) < len(stored.fitted)
    check_outputs([output], file.inputs)
    with replacing(output, overwrite, _is_a_report) as temporary:
        charts = dict(
            zip(chosen, _for_each(functools.partial(_sample_charts, stored), chosen, workers), strict=True)
        )
        if saving:
            saved = _gravest(estimates, _MOST_SAVED) if named is None else named
            _save_figures(stored, saved if chosen else [], saving, workers)
        assets = {
            name.replace(".", "_"): (PAGE / name).read_text(encoding="utf-8")
            for name in ("report.css", "plots.js", "report.js")
        }
        page = render(
            "report.html",
            version=__version__,
            title=file.path.stem,
            heading=[*summary.heading(file), *(note.replace("`", "") for note in summary.range_note(file))],
            notes=[_FOLDERS.sub("", note) for note in file.described("notes")],
            law_miss=summary.LAW_MISS * any(summary.law_misses(file)),
            methods=paragraph,
            uncharted=uncharted,
            data=_data(estimates, charts, uncharted),
            plotly=_plotly(),
            **assets,
        )
        temporary.write_text(page, encoding="utf-8")
    return uncharted


def _is_a_report(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARKER in file.read(1000)
