"""A report, as users get it."""

from typing import Self


class Summary(str):
    """A report that prints as text and renders as HTML in a notebook."""

    _html: str

    @classmethod
    def of(cls, text: str, html: str) -> Self:
        summary = cls(text)
        summary._html = html
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
