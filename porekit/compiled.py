"""The decorator and the array types of the compiled kernels."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from porekit.compiling.dispatcher import Kernel, Signature

Floats = NDArray[np.float64]
# Kernels index with unsigned integers, which spares Numba's test for negative indices.
Indices = NDArray[np.uint32]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

# Numba makes a float of a sum that mixes signed and unsigned integers of 64 bits.
signed = cast(Callable[[Any], int], np.int64)

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _source_of(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A hash of one of porekit's modules, and the modules that it may import."""
    path = Path(__file__).parent.joinpath(*module.split(".")[1:])
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    if not path.is_file():
        return b"", ()
    text, imported = path.read_bytes(), []
    for parent, names in re.findall(r"^from (porekit\S*) import (\([^)]*|.*)", text.decode(), re.M):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return hashlib.sha256(text).digest(), tuple(imported)


@cache
def _stamp_of(module: str) -> str:
    """A hash of all the source that a module's kernels can reach: other kernels, and constants."""
    reached, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached[name], imported = _source_of(name)
            waiting += imported
    return hashlib.sha256(b"".join(reached[name] for name in sorted(reached))).hexdigest()


def _compile_missing(missing: Kernel, signature: Signature) -> None:
    # Only the first command after an install needs this.
    from porekit.compiling.sharing import compile_missing

    compile_missing(missing, signature)


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        # Without the GIL, a long kernel leaves other threads free to work or to show progress.
        shared = {"error_model": "numpy", "nogil": True, "fastmath": False}
        stamp = _stamp_of(function.__module__)
        return cast(Function, Kernel(function, shared | options, stamp, _compile_missing))

    return decorate


def kernel(function: Function) -> Function:
    """Compile with arithmetic exactly as written, so that every machine gets the same bits."""
    return _compiler()(function)


def vector_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums and fuse products, which lets loops use SIMD.

    No other kernel may call it. The caller's copy would be reordered again, and a process that
    compiled it would differ in the last bits from one that found it in the cache.
    """
    return _compiler(fastmath={"reassoc", "contract", "nsz"})(function)


def also_in_kernels(function: Function) -> Function:
    """Keep a small function plain Python, and let kernels call it too."""
    return cast(Function, register_jitable(function))


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(array)(target, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        # For reading, into every level of the cache, as data.
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in (address, *flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *flags])
        return target.get_dummy_value()

    return numba.void(array, numba.uint64), emit


# In a kernel, prefetch(array, index) asks for an element that is needed soon. Any index is safe.
prefetch: Callable[[Any, Any], None] = (
    (lambda array, index: None) if numba.config.DISABLE_JIT else intrinsic(_prefetch)
)
