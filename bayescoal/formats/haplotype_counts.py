"""A table of how often each haplotype was seen, in all or in each of several populations."""

import re
from collections.abc import Container

from bayescoal.formats.escape import listing
from bayescoal.formats.limits import check_limit
from bayescoal.formats.tables import Row, parse_number, read_table
from bayescoal.formats.text import FilePath
from bayescoal.values.errors import InputError

Counts = dict[str, dict[str | None, int]]
"""Haplotype, then population (None if the table has none), then copies."""

_TOTAL = re.compile(r"(grand )?(totals?|sum|all)", re.I)
_COUNT = re.compile(r"n|counts?|copies|number|freq(uency)?|abundance", re.I)
_ABSENT = {"", "-", "–", "."}


def read_haplotype_counts(path: FilePath, names: Container[str]) -> Counts:
    """Read rows of a name and a count; of a name and a count a population; or of name, population, count.

    `names` are the alignment's. They tell the first row of data from a header of numbered populations.
    """
    rows = read_table(path)
    start = next((i for i, row in enumerate(rows) if row.cells[0] in names and len(row.cells) > 1), None)
    if start is None:
        raise InputError(
            f"{path}: no row starts with the name of a sequence and goes on to a count; the first column "
            f"has {listing(row.cells[0] for row in rows)}. Use the names of the alignment."
        )
    # Rows of counts above the first known name are misspelt haplotypes, not headings.
    while start and _holds_counts(rows[start - 1]) and (start > 1 or len(rows[start].cells) == 2):
        start -= 1
    header = rows[start - 1].cells if start else []
    body = [row for row in rows[start:] if row.cells[0] in names or not _TOTAL.fullmatch(row.cells[0])]
    if all(len(row.cells) == 3 for row in body) and _is_long(header, body):
        return _read_long(body, str(path))
    return _read_wide(header, body, str(path))


def _holds_counts(row: Row) -> bool:
    return bool(row.cells[0]) and len(row.cells) > 1 and parse_number(row.cells[-1]) is not None


def _is_label(cell: str) -> bool:
    return cell not in _ABSENT and parse_number(cell) is None


def _is_long(header: list[str], body: list[Row]) -> bool:
    headed = len(header) == 3 and header[1].lower().startswith("pop") and _COUNT.fullmatch(header[2])
    return bool(headed) or all(_is_label(row.cells[1]) for row in body)


def _read_long(body: list[Row], source: str) -> Counts:
    counts: Counts = {}
    for line, (name, population, cell) in body:
        if population in counts.setdefault(name, {}):
            raise InputError(f"{source}, line {line}: {name!r} in {population!r} is counted twice. Keep one.")
        counts[name][population] = _copies(cell, f"{source}, line {line}")
    return counts


def _read_wide(header: list[str], body: list[Row], source: str) -> Counts:
    columns = _columns(header, max(len(row.cells) for row in body))
    counts: Counts = {}
    for line, cells in body:
        where = f"{source}, line {line}"
        if cells[0] in counts:
            raise InputError(f"{where}: {cells[0]!r} is counted twice. Keep one row for each haplotype.")
        counts[cells[0]] = {
            population: _copies(cells[column], where)
            for column, population in columns.items()
            if column < len(cells)
        }
        if not counts[cells[0]]:
            raise InputError(f"{where}: {cells[0]!r} has no count. Give one, or 0 to leave it out.")
    return counts


def _columns(header: list[str], width: int) -> dict[int, str | None]:
    """Return the population of each column of counts."""
    if width == 2:
        return {1: None}
    if len(header) == width - 1:  # R leaves out the heading of the row names.
        header = ["", *header]
    if len(header) < width or len(set(header[1:width])) < width - 1:
        return {column: str(column) for column in range(1, width)}
    totals = [i for i in range(1, width) if _TOTAL.fullmatch(header[i]) or _COUNT.fullmatch(header[i])]
    others = {i: header[i] for i in range(1, width) if i not in totals}
    if totals and (len(others) < 2 or any(header[i].lower().startswith("freq") for i in totals[1:])):
        return {min(totals, key=lambda i: header[i].lower().startswith("freq")): None}
    return dict(others)


def _copies(cell: str, where: str) -> int:
    if cell in _ABSENT:
        return 0
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        raise InputError(
            f"{where}: {cell!r} could be thousands or a decimal. Write the count as plain digits."
        )
    value = parse_number(cell)
    if value is None or value < 0 or not value.is_integer():
        raise InputError(f"{where}: {cell!r} is not a count. Give whole numbers of copies, not shares.")
    check_limit("sequences", int(value), where)
    return int(value)
