"""A line of progress on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from explicit_drmpc.mpqp import Watch


@contextmanager
def showing_progress(watch: Watch) -> Iterator[None]:
    """Follow `watch` on standard error while the block runs. Shows nothing in a pipe or a log."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    spinner = Spinner("dots")

    def render() -> Spinner:
        counts = f": {watch.regions:,} regions" if watch.regions else ""
        spinner.update(
            text=watch.stage.capitalize() + counts + (f", {watch.waiting:,} to try" if watch.waiting else "")
        )
        return spinner

    with Live(get_renderable=render, console=Console(stderr=True), transient=True, refresh_per_second=8):
        yield
