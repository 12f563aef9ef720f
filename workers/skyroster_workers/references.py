"""Named tuples that kernels pass on by reference.

Numba would pass each word of each array as an argument of its own. With some forty arrays in most calls, that doubles
the time to compile. A kernel can read the fields of such a tuple, but cannot make one or return one.
"""

import functools
import hashlib
import itertools
from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils, registry
from numba.core.typing import templates

T = TypeVar("T", bound=type)

_WORD = ir.IntType(64)


def layout(kind: Any) -> str:
    """A type in full. Numba's name for a named tuple lacks the names of its fields."""
    return f"{kind.fields}{[*map(layout, kind.types)]}" if isinstance(kind, types.BaseNamedTuple) else str(kind)


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}_{hashlib.sha256(layout(target).encode()).hexdigest()[:16]}")


def by_reference(cls: T) -> T:
    @extending.typeof_impl.register(cls)  # type: ignore[untyped-decorator]
    def _(value: Any, context: Any) -> Reference:
        return Reference(types.BaseTuple.from_types([extending.typeof_impl(each, context) for each in value], cls))

    return cls


@extending.register_model(Reference)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target.types, strict=True)).get(name)


@functools.cache
def _offsets(kind: Reference) -> list[int]:
    """In words: where each field begins, and where the last ends."""
    context = registry.cpu_target.target_context
    sizes = (-(-context.get_abi_sizeof(context.get_value_type(field)) // 8) for field in kind.target.types)
    return [0, *itertools.accumulate(sizes)]


def _address(context: Any, builder: Any, kind: Reference, pointer: Any, place: int) -> Any:
    word = builder.gep(pointer, [_WORD(_offsets(kind)[place])], inbounds=True)
    return builder.bitcast(word, context.get_value_type(kind.target.types[place]).as_pointer())


@extending.lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    value = builder.load(_address(context, builder, kind, pointer, place))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store to an array can change it.
    return imputils.impl_ret_borrowed(context, builder, kind.target.types[place], value)


@extending.unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: Reference, value: Any, c: Any) -> Any:
    native, pointer = c.unbox(kind.target, value), cgutils.alloca_once(c.builder, _WORD, _offsets(kind)[-1])
    for place in range(len(kind.target)):
        c.builder.store(
            c.builder.extract_value(native.value, place), _address(c.context, c.builder, kind, pointer, place)
        )

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if c.context.enable_nrt:
            c.context.nrt.decref(c.builder, kind.target, native.value)

    return extending.NativeValue(pointer, native.is_error, release)
