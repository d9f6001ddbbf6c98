"""The answer on one screen of 80 columns and 24 lines."""

import textwrap
from collections.abc import Callable
from typing import NamedTuple

from bayescoal.formats.escape import single_line
from bayescoal.model.parameters import DELTA, KAPPA, TAU
from bayescoal.run.display import sentences as words
from bayescoal.run.display import tables
from bayescoal.run.display.numbers import centre, is_fixed, limits
from bayescoal.run.results.summary import Summary

WIDTH = 80
HEIGHT = 23
"""The prompt takes the last line of the screen."""
_MARGIN = 10
_FEWEST_ROWS = 4
_FEWEST_DATED_ROWS = 6
_MOST_STRUCTURED_ROWS = 30
_WORTH_A_ROW = 2
"""Remarks no more spare than this stay, at the cost of the table's last rows."""
_LONGEST_NAME = 40
_ASCII = str.maketrans(
    {"Θ": "Theta", "μ": "u", "χ": "chi", "²": "2", "·": "*"}
    | {each.symbol: each.name for each in (KAPPA, TAU, DELTA)}
    | {"−": "-", "∞": "infinity", "…": "...", "×": "x", "→": "->", "↔": "<->", "\u0302": ""}
)

Clean = Callable[[str], str]


class Remark(NamedTuple):
    label: str
    text: str
    spare: int = 0
    """On a full screen the remarks with the highest number go first, and those with 0 never."""


def screen(summary: Summary, encoding: str = "utf-8") -> str:
    def clean(text: str) -> str:
        text = single_line(text)
        if "Θ·−".encode(encoding, "ignore").decode(encoding) != "Θ·−":
            text = text.translate(_ASCII)
        return text.encode(encoding, "backslashreplace").decode(encoding)

    table, remarks = tables.estimates(summary), remarks_on(summary)
    head = [
        *_wrapped(Remark("Data", f"{_shortened(words.title(summary))}: {words.data(summary)}"), clean),
        *_wrapped(Remark("Model", words.model(summary)), clean),
    ]
    verdict = textwrap.wrap(clean(words.convergence(summary)), WIDTH)
    while True:
        said = [line for remark in remarks for line in _wrapped(remark, clean)]
        room = HEIGHT - len(head) - len(said) - len(verdict) - 3
        spare = max(remarks, key=lambda remark: remark.spare, default=None)
        if spare is None or not spare.spare:
            break
        if room >= (len(table.rows) if spare.spare > _WORTH_A_ROW else min(len(table.rows), _FEWEST_ROWS)):
            break
        remarks.remove(spare)
    fewest = _FEWEST_DATED_ROWS if summary.dating else _FEWEST_ROWS
    has_flows = summary.structure is not None
    rows = _columns(table, max(room, _MOST_STRUCTURED_ROWS if has_flows else fewest), clean, has_flows)
    return "\n".join([*head, "", *rows, "", *said, *verdict])


def remarks_on(summary: Summary) -> list[Remark]:
    codes = list(dict.fromkeys(notice.code for notice in summary.warnings))
    every = [
        Remark("Units", words.units(summary)),
        Remark("Priors", words.priors(summary), spare=5 if len(summary.posterior_rows) > 8 else 1),
        Remark("Classic", words.classical(summary), spare=4),
        Remark("By locus", _spread_among_loci(summary), spare=2),
        Remark("ML", (summary.ml and summary.ml.statement) or ""),
        Remark("Held", (summary.ml and summary.ml.held_statement) or "", spare=3),
        Remark("Methods", _agreement(summary)),
        Remark("Growth", words.growth(summary)),
        Remark("Bootstrap", words.bootstrap(summary)),
        Remark("Converted", words.real_units(summary), spare=0 if summary.dating else 1),
        Remark("Warnings", ", ".join(codes)),
    ]
    return [remark for remark in every if remark.text]


def _agreement(summary: Summary) -> str:
    if (comparison := summary.comparison) is None:
        return ""
    if comparison.agree is None:
        return comparison.statement
    if comparison.agree:
        return "agree: the posterior matches the likelihood times the prior."
    return "disagree beyond what the prior explains; see the warning."


def _spread_among_loci(summary: Summary) -> str:
    own = tables.own_estimates(summary)
    method, parts, lacking = "ML" if own and own[0]["ML"] else "posterior", [], 0
    for name, row in (own[0][method] if own else {}).items():
        values = [value for each in own if (value := centre(each[method][name])) is not None]
        lacking = max(lacking, len(own) - len(values))
        if values and not is_fixed(row):
            parts.append(f"{words.symbol(name)} {limits(min(values), max(values))}")
    parts += [f"{lacking} without a finite maximum"] if lacking else []
    return f"their own {method} estimates: {'; '.join(parts)}." if parts else ""


def _wrapped(remark: Remark, clean: Clean) -> list[str]:
    return textwrap.wrap(
        clean(remark.text),
        WIDTH,
        initial_indent=remark.label.ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_on_hyphens=False,
    )


def _shortened(name: str, most: int = _LONGEST_NAME) -> str:
    return name if len(name) <= most else f"{name[: most - 3]}..."


def _columns(table: tables.Table, most: int, clean: Clean, whole_names: bool) -> list[str]:
    """Lay out at most `most` lines under the header. A cut name would lose a flow's direction."""
    shown = table.rows if len(table.rows) <= most else table.rows[: most - 1]
    cells = [[clean(cell) for cell in row] for row in (table.header, *shown)]
    first, *widths = (max(map(len, column)) + 2 for column in zip(*cells, strict=True))
    if not whole_names:
        first = max(min(first, WIDTH + 2 - sum(widths)), _MARGIN)
    lines = [
        (_shortened(name, first - 2).ljust(first) + "".join(map(str.ljust, rest, widths))).rstrip()
        for name, *rest in cells
    ]
    if hidden := len(table.rows) - len(shown):
        lines.append(f"and {hidden:,} more, which --json and report.html give")
    return lines
