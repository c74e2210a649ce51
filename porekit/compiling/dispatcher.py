"""A kernel: Numba's dispatcher, with a cheaper way to be called by other kernels."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import compiler, types, typing
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from porekit.compiling.libraries import CalleePipeline, Pipeline

# The Numba types of a kernel's arguments.
Signature = tuple[Any, ...]


class _Cache(FunctionCache):  # type: ignore[misc]
    """Beside the source, or in the user's cache folder if that is read-only."""

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        # Numba stamps a kernel with its own file alone, and has no setting for that. After an
        # upgrade it would keep callers that hold the old code of another file's kernel.
        self._cache_file._source_stamp = self._cache_file._source_stamp, stamp

    def holds(self, signature: Signature, context: Any) -> bool:
        return self._index_key(signature, context.codegen()) in self._cache_file._load_index()

    def save_overload(self, signature: Signature, result: Any) -> None:
        # On a full disk the kernel still runs.
        with suppress(OSError):
            if not self._cache_file._load_index():
                # The index is written first, and must never point to an older release's code.
                for old in Path(self.cache_path).glob(f"{self._impl.filename_base}.*.nbc"):
                    old.unlink()
            super().save_overload(signature, result)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        stamp: str,
        compile_missing: Callable[["Kernel", Signature], None],
    ) -> None:
        options = {"nopython": True, "no_cfunc_wrapper": True, **options}
        super().__init__(function, {}, options, Pipeline)
        self.name = f"{function.__module__}:{function.__name__}"
        self._compile_missing = compile_missing
        self._callees: dict[Signature, Any] = {}
        # None where no folder can be written. Each process then compiles for itself.
        self.cache_folder: Path | None = None
        with suppress(RuntimeError, AttributeError):
            self._cache = _Cache(function, stamp)
            self.cache_folder = Path(self._cache.cache_path)

    def __reduce__(self) -> str:
        return str(self.__qualname__)

    def is_ready(self, signature: Signature) -> bool:
        if signature in self.overloads:
            return True
        return bool(self.cache_folder and self._cache.holds(signature, self.targetctx))

    def compile(self, signature: Signature) -> Any:
        with global_compiler_lock:
            if not self.is_ready(signature):
                self._compile_missing(self, signature)
            return self.load_or_compile(signature)

    def load_or_compile(self, signature: Signature) -> Any:
        with collector_paused():
            return super().compile(signature)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba asks this where another kernel calls this one. That needs no machine code."""
        parameters, folded = self.fold_argument_types(arguments, keywords)
        # Else each constant argument would get a copy of its own.
        signature = tuple(map(types.unliteral, folded))
        if signature not in self._callees:
            self._callees[signature] = self._compile_callee(signature)
        found = [self._callees[signature].signature]
        template = typing.make_concrete_template(self.name, self.name, found)
        return template, parameters, signature, {}

    def get_overload(self, signature: Signature) -> Any:
        """The key under which a caller finds the callee's code."""
        return self._callees[tuple(signature)].fndesc

    def _compile_callee(self, signature: Signature) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        contexts = self.typingctx, self.targetctx
        result = compiler.compile_extra(
            *contexts, self.py_func, signature, None, flags, {}, pipeline_class=CalleePipeline
        )
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        return result


@contextmanager
def collector_paused() -> Iterator[None]:
    """Searching the compiler's many objects for garbage would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
