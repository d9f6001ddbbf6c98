"""The answer in a notebook: plain HTML that takes the notebook's own fonts and colours."""

from collections.abc import Iterable
from html import escape

from bayescoal.formats.escape import single_line
from bayescoal.run.display import sentences as words
from bayescoal.run.display import tables
from bayescoal.run.display.screen import remarks_on
from bayescoal.run.results.summary import Summary

_MOST_ROWS = 30


def notebook_html(summary: Summary) -> str:
    table = tables.estimates(summary)
    rows = table.rows[:_MOST_ROWS]
    if hidden := len(table.rows) - len(rows):
        rows.append([f"and {hidden:,} more in .posterior"])
    remarks = [(label, text) for label, text, _ in remarks_on(summary) if label != "Warnings"]
    remarks += [(f"Warning [{notice.code}]", notice.message) for notice in summary.warnings]
    parts = [
        f"<p><b>{_text(words.title(summary))}</b>: {_text(words.data(summary))}",
        f"Model: {_text(words.model(summary))}</p>",
        f"<table><thead>{_row(table.header, 'th')}</thead><tbody>",
        *(_row(row, "td") for row in rows),
        f"</tbody></table><p><b>{_text(words.convergence(summary))}</b></p><ul>",
        *(f"<li><b>{_text(label)}:</b> {_text(text)}</li>" for label, text in remarks),
    ]
    # These classes keep MathJax from reading dollar signs in names as formulas.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</ul></div>"])


def _text(text: str) -> str:
    return escape(single_line(text))


def _row(cells: Iterable[str], tag: str) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{_text(c)}</{tag}>' for c in cells) + "</tr>"
