"""The answer in a terminal."""

import sys

import click

from bayescoal.run.display.screen import screen
from bayescoal.run.storage.result import Result


def show(result: Result) -> None:
    """Print the one-screen summary on standard output, in whatever encoding that has."""
    click.echo(screen(result.typed, getattr(sys.stdout, "encoding", None) or "utf-8"))
