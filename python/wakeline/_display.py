"""Results as tables and maps, for notebooks and the prompt."""

import os

from wakeline._wakeline import Rows

ROWS_SHOWN = 20
_LONGEST_CELL = 60
_MAP_HEIGHT_PIXELS = 500


class Preview:
    """The first rows of a result, with every value as text."""

    def __init__(self, rows: Rows) -> None:
        """Takes one row more than it shows, to learn whether there are more."""
        self._names, self._types = [_printable(name) for name in rows.names], rows.types
        texts = rows.texts()[:ROWS_SHOWN]
        # The cells of EXPLAIN have many lines, which are all wanted.
        self._plan = "\n".join(map("\n".join, texts)) if rows.names == ["plan_type", "plan"] else None
        self._cells = [[_printable(text) for text in row] for row in texts]
        count = len(self._cells)
        self._summary = f"the first {count} rows" if len(rows) > count else f"{count} row{'' if count == 1 else 's'}"

    def text(self) -> str:
        if self._plan is not None or not self._names:
            return self._plan or "done"
        head = [self._names, self._types]
        widths = [max(map(len, column)) for column in zip(*head, *self._cells, strict=True)]
        lines = [*head, ["-" * width for width in widths], *self._cells]
        return "\n".join([*("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines), self._summary])

    def html(self) -> str:
        if self._plan is not None or not self._names:
            return f"<pre>{_escaped(self.text())}</pre>"
        columns = zip(self._names, self._types, strict=True)
        head = "".join(
            f"<th>{_escaped(name)}<br><small>{_escaped(sql_type)}</small></th>" for name, sql_type in columns
        )
        rows = ("".join(f"<td>{_escaped(cell)}</td>" for cell in row) for row in self._cells)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        # These classes keep Jupyter from typesetting what lies between two dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto; white-space: nowrap">'
            f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><small>{self._summary}</small></div>"
        )


def _escaped(text: str) -> str:
    # Importing this takes about as long as importing the rest of the package.
    import html

    return html.escape(text)


def _printable(text: str) -> str:
    """Shortens a cell, and spells out characters that would move the cursor or send a terminal commands."""
    text = text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


class Map:
    """A map as one page of HTML. A notebook shows it inline."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to a local file, to open in a browser."""
        with open(os.path.expanduser(path), "w", encoding="utf-8") as file:
            file.write(self.html)

    def _repr_html_(self) -> str:
        # The sandbox keeps the page's script and styles apart from the notebook's.
        return (
            f'<iframe title="Map" sandbox="allow-scripts" srcdoc="{_escaped(self.html)}" '
            f'style="width: 100%; height: {_MAP_HEIGHT_PIXELS}px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return "<wakeline.Map: a notebook shows it, and .save('map.html') writes it for a browser>"
