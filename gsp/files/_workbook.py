"""Excel workbooks, as rows of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gsp import limits
from gsp.files._bytes import FilePath, Row, check_unpacked, problem

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: FilePath, data: bytes) -> bool:
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return True
    if Path(path).suffix.lower() == ".xlsx":
        raise problem(path, None, "this is not an Excel workbook, or it is damaged.")
    return False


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
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if not any(name.lower().endswith("workbook.xml") for name in names):
            cause = "this ZIP archive is no .xlsx workbook. Unpack it, or save it as CSV."
            raise problem(path, None, cause)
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
