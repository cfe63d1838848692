"""The one table reader: finds the header by its words, whatever stands around it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from gsp._numerics.arrays import Array
from gsp.files._cells import SHEET, WHITESPACE, FileFormatError, FilePath, Row, problem, readings
from gsp.files._values import CONTROL, label_of, numbers

PREAMBLE = 50  # rows of titles and notes that may stand above a header

_SYNONYMS = {
    "source": "source from src origin start tail node1 nodea fromnode sourcenode fromid sourceid "
    "fromnodeid",
    "target": "target to dst dest destination end head node2 nodeb tonode targetnode toid targetid "
    "tonodeid",
    "weight": "weight weights w value strength edgeweight wt",
    "node": "node nodes nodeid vertex id label name sensor",
    "value": "value values signal reading measurement sample val x y",
    "shift": "shift shifts power round rounds hop hops",
    "basis": "basis",
    "lower": "lower",
    "upper": "upper",
}


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, as text, and the line of each row."""

    path: FilePath
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]
    ignored: dict[str, str]  # the first cell of each other column

    def labels(self, name: str) -> list[str]:
        if "" in self.columns[name]:
            raise self.problem(self.columns[name].index(""), f"the {name} is missing.")
        for row, cell in enumerate(self.columns[name]):
            if CONTROL.search(cell):
                raise self.problem(row, f"the {name} {cell!r} holds a line break or control code.")
        return [label_of(cell) for cell in self.columns[name]]

    def numbers(self, name: str) -> Array:
        return numbers(self.path, self.columns[name], self.lines, name, self.delimiter)

    def problem(self, row: int, cause: str) -> FileFormatError:
        return problem(self.path, self.lines[row], cause)


def read_table(
    path: FilePath, data: bytes, required: Sequence[str], optional: Sequence[str] = ()
) -> Table | None:
    """The table whose header names all `required` columns, or None if there is no such header."""
    tables = []
    for delimiter, rows in readings(path, data):
        for line, header in preview(rows):
            places = _places(path, line, header, required, optional)
            # Split at spaces, a title such as "Flights from Oslo to Rome" holds the words too.
            if places and (delimiter != WHITESPACE or len(places) == len(header)):
                tables.append(table_of(path, delimiter, header, places, rows))
                break
        if tables and delimiter != SHEET:
            break
    if len(tables) > 1:
        raise problem(path, None, "several sheets hold such a table. Keep just one in the file.")
    return tables[0] if tables else None


def require_table(
    path: FilePath, data: bytes, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    table = read_table(path, data, required, optional)
    if table is None:
        raise problem(path, 1, f"found no header with the columns {','.join(required)}. Add one.")
    return table


def preview(rows: Iterator[Row]) -> Iterator[Row]:
    """The first rows, as far as this delimiter makes sense of them."""
    try:
        yield from islice(rows, PREAMBLE)
    except FileFormatError:
        return


def _places(
    path: FilePath, line: int, header: list[str], required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    """The position of each column in `header`. Its own name wins over a synonym."""
    words = [re.sub(r"[(\[].*|[\W_]", "", cell.casefold()) for cell in header]
    found = {
        name: [i for i, word in enumerate(words) if word == name]
        or [i for i, word in enumerate(words) if word in _SYNONYMS[name].split()]
        for name in (*required, *optional)
    }
    if not all(found[name] for name in required):
        return {}
    for name, places in found.items():
        if len(places) > 1:
            both = " or ".join(repr(header[i]) for i in places)
            raise problem(path, line, f"the {name} column could be {both}. Rename one.")
    return {name: places[0] for name, places in found.items() if places}


def table_of(
    path: FilePath, delimiter: str, header: list[str], places: dict[str, int], rows: Iterable[Row]
) -> Table:
    width, needed = len(header), max(places.values()) + 1
    table = Table(path, delimiter, [], {name: [] for name in places}, {})
    for line, cells in rows:
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if any(cells[width:]) or any(cells[i] for i in range(len(cells))[1:width] if not header[i]):
            raise problem(
                path,
                line,
                "the row has more cells than the table has columns. Is there a decimal comma, "
                "or a label with a delimiter in it, that needs quotes?",
            )
        cells += [""] * (needed - len(cells))
        if not table.lines:
            others = (i for i in range(min(width, len(cells))) if i not in places.values())
            table.ignored.update({header[i]: cells[i] for i in others if header[i]})
        table.lines.append(line)
        for name, place in places.items():
            table.columns[name].append(cells[place])
    if not table.lines:
        raise problem(path, None, "the table is empty: it has a header but no rows.")
    return table
