"""How `fit`, `tree` and `snp` begin and end."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bayescoal.cli.messages import warn
from bayescoal.run.storage.folders import prepare_folder

if TYPE_CHECKING:
    from bayescoal.run.storage.result import Result


def run_and_finish(
    analyse: Callable[[], "Result"], *, out: Path | None, overwrite: bool, as_json: bool, cores: int | None
) -> None:
    """Check the folder, run the analysis, then print and save its result."""
    if out is not None:
        prepare_folder(out, overwrite=overwrite)
    # Standard output is for the answer alone, whatever a library or a model file prints.
    with redirect_stdout(sys.stderr):
        result = analyse()
    if out is None:
        _show(result, as_json)
    else:
        from bayescoal.report.page import reporting

        with reporting(result, out, cores):
            # The answer comes first: saving takes a while, and a full disk must not cost it as well.
            result.summary["files"] = sorted(result.files)
            try:
                _show(result, as_json)
            finally:
                result.save(out, overwrite=True)
    if any(notice.code == "interrupted" for notice in result.warnings):
        raise click.exceptions.Exit(130)


def _show(result: "Result", as_json: bool) -> None:
    warn(result.warnings)
    if as_json:
        click.echo(result.to_json())
    else:
        from bayescoal.report.terminal import show

        show(result)
