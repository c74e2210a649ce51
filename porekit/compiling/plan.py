"""Which kernels each kind of work calls from Python, and with what types.

Knowing that ahead lets several processes compile them at once. A kernel that `plan.json` lacks is
compiled when it is called. tests/compiling/test_plan.py records the file, and keeps it true.
"""

import json
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from numba.core import types

from porekit.compiling.dispatcher import Kernel, Signature

PLAN = Path(__file__).with_name("plan.json")


class Call(NamedTuple):
    kernel: Kernel
    signature: Signature


@cache
def _plan() -> dict[str, list[list[Any]]]:
    """For each kind of work, the kernels' names and arguments, in the order of first use."""
    return json.loads(PLAN.read_text()) if PLAN.is_file() else {}


def work_under_way(call: Call) -> str | None:
    """The work that this call is part of. Its first kernel tells, as other work shares the rest."""
    for work, entries in _plan().items():
        if any(entry[0] == call.kernel.name for entry in entries) and call in calls_of(work):
            first = calls_of(work)[0]
            if first == call or first.signature in first.kernel.overloads:
                return work
    return None


@cache
def calls_of(work: str) -> list[Call]:
    calls = []
    for name, *arguments in _plan()[work]:
        try:
            calls.append(Call(resolve_name(name), tuple(map(_type_from, arguments))))
        except (ImportError, AttributeError, ValueError, AssertionError):
            # The source was edited since the plan was recorded.
            continue
    return [call for call in calls if isinstance(call.kernel, Kernel)]


def entry_of(call: Call) -> list[Any]:
    return [call.kernel.name, *map(_described, call.signature)]


def _described(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    if isinstance(kind, types.BaseNamedTuple):
        owner = kind.instance_class
        return {f"{owner.__module__}:{owner.__name__}": [*map(_described, kind)]}
    if isinstance(kind, types.BaseTuple):
        return [*map(_described, kind)]
    return str(kind)


def _type_from(described: Any) -> Any:
    if isinstance(described, dict):
        ((owner, fields),) = described.items()
        return types.BaseTuple.from_types([*map(_type_from, fields)], resolve_name(owner))
    if isinstance(described, list):
        return types.BaseTuple.from_types([*map(_type_from, described)])
    if described == "NumPyRandomGeneratorType":
        return types.NumPyRandomGeneratorType(described)
    name, *shape = described.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    if not shape:
        return scalar
    return types.Array(scalar, int(shape[0]), shape[1], readonly="readonly" in shape)
