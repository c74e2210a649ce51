"""Excel workbooks, read as the text that a log would hold."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from porekit import limits
from porekit.errors import InputError, named, nearest

_WIDEST, _ROWS_OF_TITLES = 500, 300

Row = tuple[object, ...]


def sheet_texts(path: Path, sheet: str | None) -> dict[str, str]:
    """The chosen sheet, or else each visible one, as lines of cells between tabs."""
    import openpyxl  # Slow to import, and most logs are text.

    try:
        with zipfile.ZipFile(path) as archive:
            limits.FILE_BYTES.check(sum(part.file_size for part in archive.infolist()), str(path))
        with path.open("rb") as file, warnings.catch_warnings():
            # It warns of styles and extensions that it passes over.
            warnings.simplefilter("ignore")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                texts = {}
                for page in book.worksheets:
                    if page.title in _chosen(path, sheet, book.worksheets):
                        # Some programs write a wrong size.
                        page.reset_dimensions()
                        rows = _within_limit(path, page.iter_rows(values_only=True))
                        lines = ("\t".join(map(_text, row[:_WIDEST])) + "\n" for row in rows)
                        texts[page.title] = "".join(lines)
                return texts
    except InputError:
        raise
    except Exception:  # A damaged archive raises many kinds.
        raise InputError(
            f"{path} is not an .xlsx workbook, or is damaged. Save it again as .xlsx or CSV."
        ) from None


def _within_limit(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    """A small file can number its last row in the billions, and so stand for that many blanks."""
    most = limits.LOG_ROWS.value + _ROWS_OF_TITLES
    for count, row in enumerate(rows, 1):
        if count > most:
            limits.LOG_ROWS.check(count, f"Even the first part of {path}")
        yield row


def _chosen(path: Path, sheet: str | None, pages: list) -> list[str]:  # type: ignore[type-arg]
    names = [page.title for page in pages]
    if sheet is None:
        return [page.title for page in pages if page.sheet_state == "visible"]
    if fits := [name for name in names if name.casefold() == sheet.casefold()]:
        return fits
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise InputError(f"{named('sheet')} is {sheet!r}, which {path} lacks. {nearest(sheet, names)}")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return f"{value:.16e}"
    return "" if value is None else " ".join(str(value).replace('"', "").split())
