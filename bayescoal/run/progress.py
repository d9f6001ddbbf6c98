"""Progress bars and remarks, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from bayescoal.formats.escape import terminal_text

Update = Callable[[float, float | None, str], None]
"""Takes the work done, the work expected (None if unknown) and a short remark."""


class Narrator:
    """Says what a run is doing, or nothing at all when not `enabled`."""

    def __init__(self, enabled: bool = True) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False) if enabled else None

    def say(self, text: str) -> None:
        if self._console is not None:
            self._console.print(terminal_text(text), soft_wrap=True)

    @contextmanager
    def bar(self, title: str) -> Iterator[Update]:
        """Show a bar while the block runs. In a log file it leaves one line, when it ends."""
        if self._console is None:
            yield lambda done, total, remark: None
            return
        remarks = TextColumn("{task.fields[remark]}", markup=False)
        columns = (
            TextColumn(f"{title:<10}"),
            BarColumn(20),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            remarks,
        )
        with Progress(*columns, console=self._console, refresh_per_second=4, redirect_stdout=False) as bars:
            task = bars.add_task(title, total=None, remark="")
            yield lambda done, total, remark: bars.update(task, completed=done, total=total, remark=remark)


SILENT = Narrator(enabled=False)


def announce_compiling(narrator: Narrator) -> None:
    from bayescoal.kernel.readiness import is_compiled

    if not is_compiled():
        narrator.say("Compiling the sampler. This takes about half a minute, and happens only once.")
