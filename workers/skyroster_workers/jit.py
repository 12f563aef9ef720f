"""Compiling kernels with Numba, and keeping the result between runs.

This leans on classes that Numba does not document, which is why its version is capped.
"""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler

from skyroster_workers.references import layout

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One row of a structured array. Inside a kernel its fields are attributes, and it refers to the array."""


def record_of(fields: list[Any], align: bool = False) -> np.dtype[Any]:
    """A row type whose fields are attributes, in Python as in kernels."""
    kind = np.dtype(fields, align=align)
    assert set(kind.names or ()).isdisjoint(dir(np.void)), "in Python, a field cannot be named as a method of NumPy's"
    return np.dtype((np.record, kind))


def kernel(function: F) -> F:
    """Compile a function that Python calls. It allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def allocating(function: F) -> F:
    return _compile(function, _nrt=True)


def routine(function: F, forceinline: bool = False) -> F:
    """A function that is compiled into the kernels that call it. Called from Python, it runs as Python."""
    compiled = _compile(
        function, _nrt=False, no_cpython_wrapper=True, pipeline_class=_RoutineCompiler, forceinline=forceinline
    )
    if compiled is not function:
        function.__dict__.update(_numba_type_=numba.typeof(compiled), dispatcher=compiled, py_func=function)
    return function


def inlined(function: F) -> F:
    """A short routine, of which each caller gets a copy."""
    return routine(function, forceinline=True)


def cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "skyroster"  # noqa: PTH111


@functools.cache
def can_cache() -> bool:
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError:
        return False
    return True


@functools.cache
def _digest(function: Any) -> str:
    """Of a function's code and all that it refers to. Numba's own key misses an edit to a helper."""
    code, names = function.__code__, function.__code__.co_names
    scopes = [function.__globals__]
    scopes += [vars(value) for name in names if isinstance(value := scopes[0].get(name), ModuleType)]
    parts = [sys.version, numba.__version__, repr((code.co_code, code.co_consts, names, function.compiled_with))]
    for value in (scope[name] for scope in scopes for name in names if name in scope):
        if hasattr(value, "py_func"):
            parts.append(_digest(value.py_func))
        elif isinstance(value, int | float | tuple | np.dtype) or hasattr(value, "_fields"):
            parts.append(repr(getattr(value, "_fields", value)))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Keeps a kernel in a folder of its own for each state of its code and its arguments, wherever it is installed."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        cache = self._open(signature)
        try:
            return cache.load_overload(signature, context)
        except Exception:  # It is damaged, or names a class that another release kept elsewhere.
            cache.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._open(signature).save_overload(signature, compiled)

    def _open(self, signature: Any) -> Any:
        key = hashlib.sha256("".join([_digest(self._function), *map(layout, signature)]).encode()).hexdigest()
        folder = cache_root() / f"{self._function.__name__}-{key[:16]}"

        class Locator(caching.UserWideCacheLocator):  # type: ignore[misc]
            def __init__(self, function: Any, source: str) -> None:
                self._py_file, self._lineno, self._cache_path = source, 0, str(folder)

            def get_source_stamp(self) -> int:
                return 0

        class Cache(caching.FunctionCache):  # type: ignore[misc]
            _impl_class = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [Locator]})

        return Cache(self._function)


class _RoutineLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into kernels. Numba would optimise and assemble it anew at each level of calls."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _RoutineCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(
        function, error_model="numpy", fastmath={"contract"}, nogil=True, no_cfunc_wrapper=True, **options
    )
    function.__dict__["compiled_with"] = sorted(options.items(), key=str)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return function
    if can_cache() and "pipeline_class" not in options:
        dispatcher._cache = _Cache(function)

    # Numba would compile a callee again for every mix of int32, int64 and constant arguments.
    def widen(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(widen, kinds)), keywords)
    return cast(F, dispatcher)
