"""A search's state as bytes. NumPy's own format holds it, so that reading one unpickles nothing."""

import dataclasses
import functools
import hashlib
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import skyroster
import skyroster_coordinator
import skyroster_workers

T = TypeVar("T")


@functools.cache
def _build() -> str:
    """A state indexes arrays whose layout any change to the code may alter."""
    folders = [Path(module.__path__[0]) for module in (skyroster, skyroster_workers, skyroster_coordinator)]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(np.__version__.encode() + b"".join(path.read_bytes() for path in sources)).hexdigest()


def _parts(value: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value._asdict() if hasattr(value, "_asdict") else None


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if (parts := _parts(value)) is None:
        yield path, value
    else:
        for name, part in parts.items():
            yield from _leaves(part, f"{path}.{name}")


def _rebuild(template: Any, path: str, stored: Any) -> Any:
    if (parts := _parts(template)) is not None:
        return type(template)(**{name: _rebuild(part, f"{path}.{name}", stored) for name, part in parts.items()})
    if not isinstance(template, np.ndarray):
        return stored[path].item()
    return stored[path].astype(template.dtype) if template.dtype.names else stored[path]


def dump(state: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, build=_build(), **dict(_leaves(state, "state")))
    return buffer.getvalue()


def load(checkpoint: bytes, template: T) -> T | None:
    """A state shaped like `template`, or None if the checkpoint is damaged or of another build."""
    try:
        with np.load(io.BytesIO(checkpoint), allow_pickle=False) as stored:
            return _rebuild(template, "state", stored) if stored["build"].item() == _build() else None
    except (KeyError, ValueError, OSError, EOFError, zipfile.BadZipFile):
        return None
