"""Numbers as instruments print them: perhaps with a status before, and a unit after."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from porekit.formats.logs.stamps import stamp_parts
from porekit.formats.text.numerals import parse_number, parse_quickly

# Such as "S S  + 12.34 g". The status letters are those of the common balance protocols.
_READING = re.compile(
    r"\s*(?:(?:S[ SD]*|ST|US|[NG])\s+)?'?(?P<sign>[-+−]?)\s*"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]|[ \xa0\u202f](?=\d{3}))*(?:[eE][-+]?\d+)?)"
    r"\s*(?P<unit>(?:[^\W\d_]|°)\S{0,15}|%)?[\s?]*"
)
# The full-width forms of East Asian keyboards.
_NARROW = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")


def split_reading(cell: str) -> tuple[str, str] | None:
    """A cell's number and the unit after it; None if it holds no number."""
    match = _READING.fullmatch(cell.translate(_NARROW)) if len(cell) < 80 else None
    return match and (match["sign"] + match["digits"], match["unit"] or "")


def is_datum(cell: str) -> bool:
    return split_reading(cell) is not None or any(stamp_parts(cell))


class UnclearCell(ValueError):
    """A number that must not be passed over, since its whole column may be misread."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def read_numbers(cells: Sequence[str], marks: str, unit: str) -> NDArray[np.float64]:
    """NaN stands for a cell with no number. `unit` is what the column's cells may end with."""
    values = parse_quickly([cell.replace(unit, "") for cell in cells] if unit else cells, marks)
    if values is None:
        values = np.array([_number(row, cell, marks, unit) for row, cell in enumerate(cells)])
    # No instrument reads beyond these, and rates worked out from such numbers would overflow.
    return np.select([np.abs(values) < 1e-100, np.abs(values) < 1e30], [0.0, values], np.nan)


def _number(row: int, cell: str, marks: str, unit: str) -> float:
    parts = split_reading(cell)
    if parts is None:
        return math.nan
    if parts[1] not in ("", unit):
        if unit:
            raise UnclearCell(row, f"is {cell.strip()!r}, but the other rows are in {unit}")
        return math.nan
    try:
        return parse_number(parts[0], marks)
    except ValueError as error:
        if "must be a number" in str(error):
            return math.nan
        raise UnclearCell(row, str(error)) from None
