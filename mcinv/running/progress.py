"""Telling the user how a run is going, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from ..vocabulary.wording import say

_LOG_SECONDS, _BAR_SECONDS = 10, 0.2


def _in_notebook() -> bool:
    return hasattr("IPython" in sys.modules and sys.modules["IPython"].get_ipython(), "kernel")


def _notebook_bar(done: int, total: int) -> Callable[[int], None]:
    """Plain HTML, which needs no widget extension."""
    from IPython.display import HTML, display

    def bar() -> HTML:
        return HTML(f'<progress value="{done}" max="{total}"></progress> Sampled {done} of {total}')

    shown, last = display(bar(), display_id=True), time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, last
        done += count
        if done == total or time.monotonic() - last > _BAR_SECONDS:
            last = time.monotonic()
            shown.update(bar())

    return advance


class Progress:
    """Says nothing."""

    def say(self, message: str) -> None:
        pass

    def compiling_sampler(self, seconds: float) -> None:
        self.say(
            f"Compiling the sampler for this processor, once: about {5 * max(round(seconds / 5), 1)} seconds."
        )

    def compiling_model(self) -> None:
        self.say("Compiling this model, once: a few seconds.")

    @contextlib.contextmanager
    def counting(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        yield lambda count: None


class ShownProgress(Progress):
    """A bar in a terminal, and an occasional line in a log."""

    def say(self, message: str) -> None:
        say(message, sys.stdout if _in_notebook() else sys.stderr)

    @contextlib.contextmanager
    def counting(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        if _in_notebook():
            yield _notebook_bar(done, total)
            return
        if sys.stderr.isatty():
            from rich import console, progress

            columns = (
                "Sampling",
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
            )
            with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
                task = bar.add_task("", completed=done, total=total)
                yield lambda count: bar.advance(task, count)
            return
        last = time.monotonic()

        def advance(count: int) -> None:
            nonlocal done, last
            done += count
            if done == total or time.monotonic() - last > _LOG_SECONDS:
                last = time.monotonic()
                self.say(f"Sampled {done} of {total}")

        yield advance
