"""Rows, tables and paragraphs, as text and as HTML in which users' words stay text."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from .._results.summary import Summary

Row = tuple[str, str]


class Table(NamedTuple):
    """A titled table of text; unless it lists named facts, it has a ``header`` row."""

    title: str
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    header: bool = True


def facts_table(title: str, rows: Sequence[Row]) -> Table:
    return Table(title, rows, header=False)


def page_of_tables(lead: Sequence[str], tables: Sequence[Table]) -> Summary:
    """Lay out a few sentences, each on a line, and tables below them."""
    blocks, page = [], []
    if lead:
        blocks.append("\n".join(lead))
        page.append(f"<p>{'<br>'.join(map(_escape, lead))}</p>")
    for title, rows, notes, header in tables:
        blocks.append("\n".join([title, *_align(rows), *(f"  {n}" for n in notes)]))
        page += [f"<b>{_escape(title)}</b>", _html_table(rows, header)]
        page += [f"<p>{_escape(note)}</p>" for note in notes]
    return _page("\n\n".join(blocks), page)


def page_of_paragraphs(sections: dict[str, list[str]]) -> Summary:
    """Join titled paragraphs; the text is not wrapped, so that it can be pasted."""
    text = ("\n".join([title, *parts]) for title, parts in sections.items())
    page = [
        f"<b>{_escape(title)}</b>" + "".join(f"<p>{_escape(p)}</p>" for p in parts)
        for title, parts in sections.items()
    ]
    return _page("\n\n".join(text), page)


def under_one_name(name: str, texts: Sequence[str]) -> list[Row]:
    """Return a row for each text, of which only the first is named."""
    return [("" if number else name, text) for number, text in enumerate(texts)]


def _page(text: str, parts: list[str]) -> Summary:
    # The two classes keep MathJax from reading labels as formulas.
    page = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
    return Summary.of(text, page)


def _align(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        ("  " + "  ".join(map(str.ljust, row, widths))).rstrip()  # one line a row
        for row in rows
    ]


def _escape(text: str) -> str:
    # Some notebooks pair dollar signs whatever the class, but not across elements.
    return html.escape(text).replace("$", "<span>$</span>")


def _html_table(rows: Sequence[Sequence[str]], header: bool) -> str:
    lines = []
    for number, row in enumerate(rows):
        cells = []
        for column, cell in enumerate(row):
            tag = "th" if (number if header else column) == 0 else "td"
            style = "text-align:left;padding-right:1em;white-space:pre-wrap"
            cells.append(f'<{tag} style="{style}">{_escape(cell)}</{tag}>')
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f'<table style="margin:0.3em 0 1em">{"".join(lines)}</table>'
