"""Moving rows between Python and the tables in bulk. One row at a time costs a millisecond."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

from porekit.errors import StoreError
from porekit.store.file.connection import driver
from porekit.store.records.raw_rows import RawRows, fits
from porekit.store.tables import REGISTRY

Row = dict[str, Any]
# The relative tolerance for equal times, whose last digits differ between machines.
SAME_TIME = 1e-9
# A life's times come from a coarser solve, and so differ more from machine to machine.
SAME_MODEL_TIME = 1e-6
_KINDS: dict[type, tuple[str, tuple[type, ...]]] = {
    sa.Text: ("VARCHAR", (str,)),
    sa.Double: ("DOUBLE", (float, int)),
    sa.BigInteger: ("BIGINT", (int,)),
    sa.Boolean: ("BOOLEAN", (bool,)),
    sa.LargeBinary: ("BLOB", (bytes,)),
}


def among(column: sa.ColumnElement[Any], values: Iterable[str]) -> sa.ColumnElement[bool]:
    """The condition that a column of text has one of these values, however many they are."""
    return column.in_(sa.select(sa.func.unnest(text_list(values))))


def text_list(values: Iterable[str]) -> sa.ColumnElement[Any]:
    return sa.func.from_json(json.dumps(list(values)), sa.literal_column("'[\"VARCHAR\"]'"))


def is_in(
    table: sa.FromClause, other: sa.FromClause, names: Sequence[str]
) -> sa.ColumnElement[bool]:
    """The condition that `other` has a row with these columns' values. Rows keep their order."""
    theirs = sa.select(*(other.c[name] for name in names)).correlate(None)
    own = [table.c[name] for name in names]
    return (own[0] if len(own) == 1 else sa.tuple_(*own)).in_(theirs)


def agree(one: sa.FromClause, other: sa.FromClause, names: Iterable[str]) -> sa.ColumnElement[bool]:
    return sa.and_(*(one.c[name].is_not_distinct_from(other.c[name]) for name in names))


def in_database(table: sa.Table, database: str) -> sa.TableClause:
    """The table of the same name in another attached file."""
    return sa.table(table.name, *(sa.column(c.name, c.type) for c in table.c), schema=database)


def select(connection: sa.Connection, query: sa.Executable) -> list[Row]:
    return [dict(row) for row in connection.execute(query).mappings()]


def arrays_of(connection: sa.Connection, query: sa.Select[Any]) -> dict[str, Any]:
    """A query's columns as NumPy arrays."""
    compiled = query.compile(connection, compile_kwargs={"literal_binds": True})
    return dict(driver(connection).execute(str(compiled)).fetchnumpy())


def insert(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Row], all_new: bool = False
) -> None:
    """Add the rows whose key is new. A column that a row lacks is null, and so is NaN."""
    if rows:
        _insert(connection, table, as_subquery(table, rows), all_new)


def insert_texts(
    connection: sa.Connection, table: sa.Table, rows: Sequence[str], all_new: bool = False
) -> None:
    """Like `insert`, from JSON objects that are checked already, and whose keys differ."""
    if rows:
        _insert(connection, table, _parsed(table, f"[{','.join(rows)}]"), all_new)


def as_subquery(table: sa.Table, rows: Sequence[Row]) -> sa.Subquery:
    """Rows for a table, one for each key."""
    _require_columns(table, {name for row in rows for name in row})
    key, columns = REGISTRY[table.name].key, dict(table.c.items())
    distinct = {tuple(map(row.get, key)): row for row in rows}.values()
    plain = [{name: _storable(columns[name], x) for name, x in row.items()} for row in distinct]
    return _parsed(table, json.dumps(plain))


def _parsed(table: sa.Table, text: str) -> sa.Subquery:
    types = json.dumps([{column.name: type_name(column.type) for column in table.c}])
    parsed = sa.func.from_json(text, sa.literal_column(f"'{types}'"))
    unpacked = sa.select(sa.func.unnest(parsed, sa.text("max_depth := 2"))).subquery()
    return sa.select(*(sa.column(c.name) for c in table.c)).select_from(unpacked).subquery()


def insert_raw(
    connection: sa.Connection,
    table: sa.Table,
    parts: Sequence[RawRows],
    all_new: bool = False,
    more: Mapping[str, Any] | None = None,
) -> None:
    """The parts have one layout. `more` has further columns, for all of their rows."""
    arrays = dict(more or {})
    for index, (name, kind) in enumerate(parts[0].layout):
        arrays[name] = np.frombuffer(b"".join([part.columns[index] for part in parts]), kind)
    columns: list[Any] = [sa.column(name) for name in arrays]
    if labels := parts[0].labels:
        # Arrays of text are slow to hand over, so this one holds places in a list.
        arrays["part"] = np.repeat(np.arange(1, len(parts) + 1), [part.size for part in parts])
        for name in labels:
            texts = text_list(part.labels[name] for part in parts)
            columns.append(sa.func.list_extract(texts, sa.column("part")).label(name))
    _require_columns(table, (column.name for column in columns))
    given = sa.select(*columns).select_from(sa.table("given_arrays")).subquery()
    driver(connection).register("given_arrays", arrays)
    try:
        _insert(connection, table, given, all_new)
    finally:
        driver(connection).unregister("given_arrays")


def _insert(connection: sa.Connection, table: sa.Table, given: sa.Subquery, all_new: bool) -> None:
    if all_new:
        connection.execute(table.insert().from_select(given.c.keys(), sa.select(given)))
    else:
        insert_new(connection, table, given)


def insert_new(connection: sa.Connection, table: sa.Table, given: sa.Subquery) -> None:
    """Add those of the given rows that the table lacks."""
    entry, stored = REGISTRY[table.name], table.alias("stored")
    names, is_held = [column.name for column in given.c], agree(stored, given, entry.key)
    if entry.is_series:
        time, tolerance = time_column(table)
        is_held &= sa.func.abs(stored.c[time] - given.c[time]) <= tolerance * given.c[time]
    new = sa.select(given).where(~sa.exists().where(is_held))
    # Rows in order take less room, and are quicker to find.
    in_order = [given.c[column.name] for column in table.c if column.name in names][:5]
    connection.execute(table.insert().from_select(names, new.order_by(*in_order)))


def time_column(table: sa.Table) -> tuple[str, float]:
    """The name of a series' time column, and the relative tolerance for equal times."""
    return ("time_s", SAME_TIME) if "time_s" in table.c else ("time", SAME_MODEL_TIME)


def require_storable(table: sa.Table, name: str, value: Any) -> None:
    _require_columns(table, [name])
    _storable(table.c[name], value)


def _require_columns(table: sa.Table, names: Iterable[str]) -> None:
    if unknown := sorted(set(names) - set(table.c.keys())):
        raise StoreError(
            f"The store has no place for {', '.join(unknown)} among its {_noun(table)}, so nothing "
            "was stored."
        )


def _storable(column: sa.Column[Any], value: Any, kind: Any = None) -> Any:
    kind = kind or column.type
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(kind, ARRAY):
        if isinstance(value, list | tuple):
            return [_storable(column, item, kind.item_type) for item in value]
    elif isinstance(value, _KINDS[type(kind)][1]) and fits(value):
        return value
    raise StoreError(
        f"The store cannot hold {repr(value)[:60]} as the {column.name} of its "
        f"{_noun(column.table)}, so nothing was stored."
    )


def type_name(kind: Any) -> str:
    return f"{type_name(kind.item_type)}[]" if isinstance(kind, ARRAY) else _KINDS[type(kind)][0]


def _noun(table: sa.Table) -> str:
    return table.name.strip("_").replace("_", " ")
