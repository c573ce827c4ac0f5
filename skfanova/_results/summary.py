"""The report of a fitted test, as text and as HTML."""

import html
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from .._utils.messages import some_of
from .._utils.typing import Array

Row = tuple[str, str]


class Table(NamedTuple):
    """A titled table of text; the first row is the header."""

    title: str
    rows: Sequence[Sequence[str]]


class Summary(str):
    """A report that prints as text and renders as HTML in a notebook."""

    _html: str

    @classmethod
    def build(cls, title: str, rows: Sequence[Row], tables: Sequence[Table]) -> Self:
        text = [title, *_align(rows)]
        page = [f"<b>{_escape(title)}</b>", _html_table(rows, header=False)]
        for table in tables:
            text += ["", table.title, *_align(table.rows)]
            page += [f"<b>{_escape(table.title)}</b>", _html_table(table.rows, True)]
        return cls._of("\n".join(text), page)

    @classmethod
    def of_paragraphs(cls, sections: dict[str, list[str]]) -> Self:
        """Join titled paragraphs; the text is not wrapped, so that it can be pasted."""
        text = ("\n".join([title, *parts]) for title, parts in sections.items())
        page = [
            f"<b>{_escape(title)}</b>" + "".join(f"<p>{_escape(p)}</p>" for p in parts)
            for title, parts in sections.items()
        ]
        return cls._of("\n\n".join(text), page)

    @classmethod
    def _of(cls, text: str, page: list[str]) -> Self:
        summary = cls(text)
        # The two classes keep MathJax from reading labels as formulas.
        summary._html = (
            f'<div class="tex2jax_ignore mathjax_ignore">{"".join(page)}</div>'
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def describe_pvalue(pvalue: float, n_resamples: int, exact: bool, rank: float) -> str:
    """State a p-value with its Monte Carlo error.

    A statistic that is itself a ``rank`` among the resamples adds the error of a
    Poisson count, which moves -log(1 - p) in proportion.
    """
    if exact:
        return f"{pvalue:.4g} (no Monte Carlo error)"
    slope = (1 - pvalue) * math.log1p(-pvalue) if pvalue < 1 else 0.0
    error = math.sqrt(pvalue * (1 - pvalue) / n_resamples + slope**2 / rank)
    floor = ", and no resample is as extreme" if pvalue * n_resamples < 1 else ""
    return f"{pvalue:.4g} (Monte Carlo standard error {error:.2g}{floor})"


def describe_sizes(
    labels: Sequence[object], sizes: Array, rest: str = "groups_ and group_sizes_"
) -> str:
    """List the first few groups with their sizes."""
    shown = [f"{label} ({size})" for label, size in zip(labels, sizes, strict=True)]
    return some_of(shown[:12], len(shown), "; ", rest)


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
