"""The HTML report."""

import html

from portent import _native, _tables
from portent._types import Path


class Report:
    """One self-contained page about a log and its future. A notebook shows it, and `html` is its text."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: Path) -> None:
        """Write the page to a file, whole or not at all."""
        _native.write(_tables.path(path), self.html.encode())

    def __str__(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return f"<portent.Report of {len(self.html):,} characters: save(path) writes it>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and script apart from the notebook's.
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts" title="portent report" '
            'style="width: 100%; height: 720px; border: 0"></iframe>'
        )
