"""report.html: one file, which asks nothing of the network."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bayescoal.formats.escape import single_line
from bayescoal.report import figures, methods, plots
from bayescoal.run.background import Background
from bayescoal.run.display import sentences as words
from bayescoal.run.display import tables
from bayescoal.run.display.numbers import number
from bayescoal.run.storage.folders import REPORT, write_text
from bayescoal.run.storage.result import Result

__all__ = ["plots", "write_report"]


def write_report(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write the report to this file, or as report.html into this folder, and return the file's path."""
    file = Path(path) / REPORT if Path(path).is_dir() else Path(path)
    write_text(file, render(result))
    return file


@contextmanager
def reporting(result: Result, folder: Path, cores: int | None) -> Iterator[None]:
    """Draw the report while the block saves the result, and write it afterwards."""
    with Background(partial(render, result, cores), cores) as page:
        yield
        write_text(folder / REPORT, page.result())


def render(result: Result, cores: int | None = None) -> str:
    templates = Environment(
        loader=PackageLoader("bayescoal.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    paragraph = methods.paragraph(result.typed)
    return templates.get_template("page.html.j2").render(
        summary=result.typed,
        number=number,
        words=words,
        tables=tables,
        images=figures.images(result, cores),
        methods=paragraph,
        references=methods.references(paragraph),
    )


def _printable(value: Any) -> Any:
    """Spell out the control codes in names, which could reorder the text around them."""
    return single_line(value) if type(value) is str else value
