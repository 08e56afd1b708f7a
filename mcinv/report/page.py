"""The report: one HTML page that needs nothing else."""

import base64
import io
import multiprocessing
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..analysis import summary
from ..analysis.stored import Posterior, Stored
from ..analysis.verdict_text import REMARKS, gravity, sentences, short_verdict
from ..store.export import replacing
from ..store.result_reader import ResultFile, split_verdicts
from ..vocabulary.columns import Names
from ..vocabulary.wording import interval, rounded
from . import data_figures, model_figures, overview_figures, posterior_figures
from .methods import methods
from .style import any_script, label

SAMPLE_FIGURES: tuple[Callable[[Posterior], Figure | None], ...] = (
    data_figures.fit,
    data_figures.residuals,
    model_figures.anisotropy,
    model_figures.angles,
    model_figures.spectrum,
    model_figures.dispersion,
    posterior_figures.prior_and_posterior,
    posterior_figures.corner,
    posterior_figures.ranks,
)
_MOST_DETAILED = 20
_MOST_LISTED = 2000
_DPI = 100


class Picture(NamedTuple):
    caption: str
    width: int
    height: int
    png: str


class Saving(NamedTuple):
    """Where each figure is also written as a file."""

    folder: Path
    suffix: str
    overwrite: bool


def save_figure(figure: Figure, path: Path, overwrite: bool) -> None:
    with replacing(path, overwrite) as temporary, any_script():
        figure.savefig(temporary, dpi=150)


def _picture(figure: Figure, caption: str, name: str, saving: Saving | None) -> Picture:
    if saving:
        save_figure(figure, saving.folder / f"{name}.{saving.suffix}", saving.overwrite)
    figure.set_dpi(_DPI)
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    with any_script():
        canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    image.save(buffer, "png", compress_level=6)
    return Picture(" ".join(caption.split()), *image.size, base64.b64encode(buffer.getvalue()).decode())


def _sample_pictures(path: Path, indices: Sequence[int], saving: Saving | None) -> list[list[Picture]]:
    stored, found = Stored(ResultFile(path)), []
    for index in indices:
        posterior = stored.posterior(index)
        # The number keeps apart names that differ only in what a file name cannot hold.
        stem = f"{index + 1:03}-{re.sub(r'[^A-Za-z0-9]+', '_', posterior.problem.name)[:40]}"
        drawn = ((draw, draw(posterior)) for draw in SAMPLE_FIGURES)
        found.append(
            [
                _picture(figure, draw.__doc__ or "", f"{stem}-{draw.__name__}", saving)
                for draw, figure in drawn
                if figure
            ]
        )
    return found


def _details(path: Path, indices: list[int], saving: Saving | None, workers: int) -> list[list[Picture]]:
    workers = min(workers, len(indices) // 3)
    if workers < 2:
        return _sample_pictures(path, indices, saving)
    shares = [
        indices[len(indices) * n // workers : len(indices) * (n + 1) // workers] for n in range(workers)
    ]
    # Matplotlib holds the GIL, so these are processes.
    with ProcessPoolExecutor(workers - 1, multiprocessing.get_context("spawn")) as pool:
        others = [pool.submit(_sample_pictures, path, share, saving) for share in shares[1:]]
        return _sample_pictures(path, shares[0], saving) + [
            pictures for other in others for pictures in other.result()
        ]


def _overview_pictures(file: ResultFile, saving: Saving | None) -> Iterator[Picture]:
    headline = file.described("headline")
    if len(file.names) > 1:
        yield _picture(
            overview_figures.intervals(file, headline[:8]),
            overview_figures.intervals.__doc__ or "",
            "intervals",
            saving,
        )
        main = [
            name for name in headline if name.startswith(("theta_c", "phi_c0")) and "_mu" not in name
        ] or headline[:2]
        if figure := overview_figures.against(file, main[:4], "porosity"):
            yield _picture(figure, "Medians and 90 % intervals against porosity.", "against_porosity", saving)


def _gravity(verdicts: Sequence[tuple[str, str, str]]) -> int:
    return min((gravity(kind) for kind, _, _ in verdicts), default=gravity(REMARKS[0]))


def write_report(
    file: ResultFile,
    output: Path,
    samples: Names,
    overwrite: bool,
    saving: Saving | None = None,
    workers: int = 1,
) -> None:
    stored, status = Stored(file), file.read("diagnostics/status")
    verdicts = list(
        map(split_verdicts, file.read("diagnostics/verdict_keys"), file.read("diagnostics/verdict"))
    )
    by_gravity = sorted(range(len(verdicts)), key=lambda n: _gravity(verdicts[n]))
    chosen = (
        stored.indices(samples)
        if samples
        else sorted([n for n in by_gravity if status[n] != "failed"][:_MOST_DETAILED])
    )
    chosen = [n for n in chosen if status[n] != "failed" and file.members("posterior")]
    marker = f'<meta name="generator" content="mcinv {file.described("versions")["mcinv"]}">'
    with replacing(
        output, overwrite, lambda path: marker.encode()[:38] in path.read_bytes()[:1000]
    ) as temporary:
        pictures = _details(file.path, chosen, saving, workers)
        listed = sorted(by_gravity[:_MOST_LISTED])
        template = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
        page = (
            jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
            .from_string(template)
            .render(
                version=file.described("versions")["mcinv"],
                title=file.path.stem,
                heading=summary.heading(file),
                notes=file.described("notes"),
                statuses=Counter(status),
                kinds=Counter(
                    kind for own in verdicts for kind in {verdict[0] for verdict in own}
                ).most_common(),
                total=len(status),
                ranges=summary.pressure_ranges(file),
                shared=next(
                    (text for own in verdicts for kind, _, text in own if kind == "shared_misfit"), ""
                ),
                flagged=[
                    (n, file.names[n], sentences(verdicts[n], REMARKS))
                    for n in by_gravity[:_MOST_LISTED]
                    if sentences(verdicts[n], REMARKS)
                ],
                columns=[
                    f"{label(name, file.quantities[name][0])} {summary.caveat(file, name)}".strip()
                    for name in file.described("headline")
                ],
                rows=list(_table_rows(file, listed, verdicts)),
                overview=list(_overview_pictures(file, saving)),
                detailed=set(chosen),
                details=[
                    (n, file.names[n], sentences(verdicts[n]), list(_estimates(file, n)), own)
                    for n, own in zip(chosen, pictures, strict=True)
                ],
                methods=methods(stored),
            )
        )
        temporary.write_text(page, encoding="utf-8")


def _table_rows(file: ResultFile, listed: list[int], verdicts: list[Any]) -> Iterator[Any]:
    headline, status = file.described("headline"), file.read("diagnostics/status")
    columns = [list(file.quantities).index(name) for name in headline]
    low, median, high = (
        [file.read(f"summary/{part}", (slice(None), c)) for c in columns] for part in ("q05", "median", "q95")
    )
    for n in listed:
        cells = [
            (
                median[c][n],
                rounded(median[c][n], low[c][n], high[c][n]),
                interval(low[c][n], high[c][n]) if low[c][n] < high[c][n] else "",
                ("unresolved", name) in [v[:2] for v in verdicts[n]],
            )
            for c, name in enumerate(headline)
        ]
        yield n, file.names[n], cells, short_verdict(status[n], verdicts[n])


def _estimates(file: ResultFile, index: int) -> Iterator[Any]:
    parts = (
        file.read(f"summary/{part}", index)
        for part in ("q05", "median", "q95", "r_hat", "ess_bulk", "ess_tail")
    )
    for (name, (unit, meaning)), low, median, high, r_hat, bulk, tail in zip(
        file.quantities.items(), *parts, strict=True
    ):
        if median == median and not name.startswith("latent_"):
            checks = (f"{r_hat:.3f}", f"{min(bulk, tail):.0f}") if r_hat == r_hat else ("", "")
            yield (
                name,
                meaning,
                "" if unit == "1" else unit,
                rounded(median, low, high),
                interval(low, high) if low < high else "fixed",
                *checks,
            )
