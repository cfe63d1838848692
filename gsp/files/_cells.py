"""From the bytes of a file to rows of text: encodings, delimiters and spreadsheets."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from gsp import limits

FilePath = str | PathLike[str]
Row = tuple[int, list[str]]  # a line number and its cells

DELIMITERS = (",", ";", "\t", "|")
WHITESPACE = " "
SHEET = ""  # stands for the delimiter of a spreadsheet, which has none

_ATTRIBUTES = re.compile(r"\s\{('.*)?\}\s*$")  # as networkx ends the lines of an edge list
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class FileFormatError(ValueError):
    """A file cannot be read safely. The message names the file, the line and the cause."""


def problem(path: FilePath, line: int | None, cause: str) -> FileFormatError:
    return FileFormatError(f"{path}{f', line {line}' if line else ''}: {cause}")


def read_bytes(path: FilePath) -> bytes:
    with open(path, "rb") as file:
        too_large = Path(path).stat().st_size > limits.MAX_FILE_BYTES
        data = b"" if too_large else file.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size
    if too_large or len(data) > limits.MAX_FILE_BYTES:
        raise problem(path, None, f"the file is too large: the limit is {_megabytes()}.")
    if not data.strip():
        raise problem(path, None, "the file is empty.")
    return data


def _megabytes() -> str:
    return f"{limits.MAX_FILE_BYTES // 10**6} MB"


def is_workbook(path: FilePath, data: bytes) -> bool:
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return True
    if Path(path).suffix.lower() == ".xlsx":
        raise problem(path, None, "this is not an Excel workbook, or it is damaged.")
    return False


def decode(path: FilePath, data: bytes) -> str:
    """Text by its byte-order mark, else UTF-16 by its zero bytes, UTF-8 or Windows-1252."""
    head = data[:2000]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) // 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8"] if head.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        # Western text has no long runs of accents, and no stretches that are valid UTF-8.
        if encoding == "cp1252" and (
            re.search(r"[^\x00-\x7f]{4}", text) or not data.decode("utf-8", "ignore").isascii()
        ):
            cause = "the file mixes encodings, or uses a code page other than Windows-1252."
            raise problem(path, None, f"{cause} Save it again as UTF-8.")
        if not re.search("[\x00-\x08]", text):
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise problem(path, None, "this is not text in UTF-8, UTF-16 or Windows-1252, or is damaged.")


def text_rows(path: FilePath, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed."""
    lines = io.StringIO(text, newline="")
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            if cells := _ATTRIBUTES.sub(_weight, re.sub(r"(^|\s)#.*|^%.*", "", line)).split():
                yield number, cells
        return
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if reader.line_num > start and any(delimiter in c and _has_break(c) for c in row):
                raise problem(path, start, "a quote opens here and swallows the next lines.")
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise problem(path, start, f"the line cannot be split into cells ({error}).") from None


def _weight(attributes: re.Match[str]) -> str:
    weight = re.search(r"'weight': (?:np\.\w+\()?([^,})]*)", attributes[0])
    return f" {weight[1] if weight else 1}"


def _has_break(cell: str) -> bool:
    return "\n" in cell or "\r" in cell


class Workbook:
    """An .xlsx or .xls file, whose sheets are read on demand."""

    def __init__(self, path: FilePath, data: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self._path = path
        with self._reading():
            if data.startswith(_ZIP):
                _check_unpacked_size(path, data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names: list[str] = self._book.sheet_names

    def rows(self, name: str) -> list[Row]:
        with self._reading():
            sheet = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = ((line, [_text(cell) for cell in row]) for line, row in enumerate(sheet, 1))
        return [row for row in rows if any(row[1])]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except BaseException as error:
            damage = (
                CalamineError,
                zipfile.BadZipFile,
                zlib.error,
                EOFError,
                OSError,
                RuntimeError,
            )
            # On some damage the reader, which is written in Rust, panics.
            if isinstance(error, damage) or type(error).__name__ == "PanicException":
                cause = f"the workbook is damaged or protected ({error}). Save or fetch it again."
                raise problem(self._path, None, cause) from None
            raise


def _text(cell: Any) -> str:
    whole_number = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return str(int(cell) if whole_number else cell).strip()


def _check_unpacked_size(path: FilePath, data: bytes) -> None:
    """The reader allocates the whole rectangle around a sheet's cells, so measure it first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_FILE_BYTES:
            raise problem(path, None, f"it is too large unpacked: the limit is {_megabytes()}.")
        names = archive.namelist()
        if not any(name.lower().endswith("workbook.xml") for name in names):
            raise problem(path, None, "this archive is no .xlsx workbook. Save as .xlsx or CSV.")
        for name in names:
            xml = archive.read(name)
            letters = set(re.findall(rb"""\sr=["']([A-Z]+)\d""", xml))
            lines = set(re.findall(rb"""\sr=["'][A-Z]+(\d+)""", xml))
            width = max(map(_column_number, letters), default=0)
            if width * max(map(int, lines), default=0) > limits.MAX_SHEET_CELLS:
                cause = f"a sheet is too large: it spans over {limits.MAX_SHEET_CELLS:,} cells."
                raise problem(path, None, f"{cause} Delete stray cells, or save as CSV.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def readings(path: FilePath, data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    """Each way to see the file as rows: by each sheet, or by each delimiter that it holds."""
    if is_workbook(path, data):
        book = Workbook(path, data)
        for name in book.names:
            yield SHEET, iter(book.rows(name))
        return
    text = decode(path, data)
    if not text.strip():
        raise problem(path, None, "the file is empty.")
    for delimiter in (*(d for d in DELIMITERS if d in text), WHITESPACE):
        yield delimiter, text_rows(path, text, delimiter)
