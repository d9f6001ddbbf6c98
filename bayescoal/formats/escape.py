"""Names come from files, so each place that shows them must treat them as text."""

import re
from collections.abc import Iterable

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-inf")


def terminal_text(text: str) -> str:
    """Spell out control codes, which could recolour, retitle or reorder a terminal. Keep line breaks."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def single_line(text: str) -> str:
    """Make a name safe for a format in which a line or a tab ends it."""
    return terminal_text(re.sub("[\t\n\r]", " ", text))


def spreadsheet_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = single_line(text)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def nexus_word(text: str) -> str:
    """Quote a name for Newick or NEXUS, unless every program reads it unchanged as it is.

    Underscores are quoted too, since the standard turns bare ones into spaces.
    """
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9.]*", text) and text.lower() not in {"end", "endblock"}:
        return text
    return "'" + single_line(text).replace("'", "''") + "'"


def listing(names: Iterable[str], most: int = 8) -> str:
    """Quote the first few of a collection of names for a message."""
    every = [repr(name[:60]) for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")
