"""Rows of numbers as bytes, which go into a table without a copy for each row."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class RawRows(NamedTuple):
    """Many rows of one table. Bytes pickle far faster than small arrays."""

    size: int
    # Texts that all the rows share.
    labels: dict[str, str]
    # The name and NumPy type of each other column, and its bytes.
    layout: tuple[tuple[str, str], ...]
    columns: tuple[bytes, ...]


def raw_rows(given: Mapping[str, Any]) -> RawRows:
    """A text or a number among the arrays stands for all of the rows."""
    size = next(x.size for x in given.values() if isinstance(x, np.ndarray))
    labels = {name: x for name, x in given.items() if isinstance(x, str)}
    arrays = {name: np.broadcast_to(x, size) for name, x in given.items() if name not in labels}
    layout = tuple((name, array.dtype.str) for name, array in arrays.items())
    return RawRows(size, labels, layout, tuple(array.tobytes() for array in arrays.values()))


def fits(value: Any) -> bool:
    """Whether the database's type for such values has room for this one."""
    if isinstance(value, str):
        return value.isascii() or not any(0xD800 <= ord(letter) < 0xE000 for letter in value)
    return not isinstance(value, int) or abs(value) < 2**63
