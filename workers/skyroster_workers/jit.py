"""Compiling kernels with Numba, and keeping the result between runs."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

F = TypeVar("F", bound=Callable[..., Any])

Record = Any
"""One row of a structured array. Inside a kernel its fields are attributes, and it refers to the array."""

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from skyroster_workers([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def allocating(function: F) -> F:
    return _compile(function, _nrt=True)


def routine(function: F) -> F:
    """Compile a function that only kernels call. Leaving out its entry from Python halves the time that takes."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """Compile a short routine into each of its callers."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def interpreted(function: F) -> F:
    """A routine as plain Python, for a few calls from outside. Its records must be `np.record`s."""
    return cast(F, getattr(function, "py_func", function))


def cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "skyroster"  # noqa: PTH111


@functools.cache
def _can_cache() -> bool:
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError:
        return False
    return True


@functools.cache
def _digest(source: Path) -> str:
    """Of a module and all that it imports from this package: Numba's own key misses an edit to a helper."""
    text = source.read_text(encoding="utf-8")
    imported = set()
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.split("."))
        imported |= {stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))}
    parts = [text, sys.version, *(_digest(path) for path in sorted(imported) if path.exists())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


class _Locator(caching.UserWideCacheLocator):  # type: ignore[misc]
    """A folder for each state of a module's sources, wherever they are installed."""

    def __init__(self, function: Any, source: str) -> None:
        self._py_file, self._lineno = source, function.__code__.co_firstlineno
        self._cache_path = str(cache_root() / f"{Path(source).stem}-{_digest(Path(source))}")

    def get_source_stamp(self) -> int:
        return 0


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [_Locator]})


def _compile(function: F, **options: bool) -> F:
    dispatcher = numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return function
    if _can_cache():
        dispatcher._cache = _Cache(function)

    # Numba would compile a callee again for every mix of int32, int64 and constant arguments.
    def widen(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(widen, kinds)), keywords)
    return cast(F, dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user why the wait, when the first kernel is compiled."""

    told = False

    def on_start(self, _: Any) -> None:
        if not self.told:
            self.told = True
            again = "once" if _can_cache() else f"on every run, since {cache_root()} cannot be written"
            print(f"Compiling kernels ({again})...", file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
