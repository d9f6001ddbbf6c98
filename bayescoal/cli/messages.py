"""Text for standard error."""

from collections.abc import Iterable

import click

from bayescoal.values.errors import Notice


def plain(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        click.echo(plain(f"Warning [{notice.code}]: {notice.message}"), err=True)
