"""Keeps a Python object's attributes in a C struct, where both languages can read and set them."""

import struct
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from _cfdock_sim import ffi


class InStruct:
    """`c` points to its struct, and `_memory` is the same struct as bytes."""

    _c_type: str

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        # The struct comes first, since the twin's constructor sets the attributes that live in it.
        self.c = ffi.new(f"{self._c_type} *")
        self._memory = memoryview(ffi.buffer(self.c))
        super().__init__(*arguments, **keywords)


_Class = TypeVar("_Class", bound=type[InStruct])


def stored_in(c_type: str, *attributes: str) -> Callable[[_Class], _Class]:
    """Each attribute lives in the field of the same name, less any leading underscore."""

    def decorate(cls: _Class) -> _Class:
        cls._c_type = c_type
        fields = dict(ffi.typeof(c_type).fields)
        for attribute in attributes:
            name = attribute.lstrip("_")
            field = fields[name]
            is_scalar = field.type.kind == "primitive"
            setattr(cls, attribute, _scalar(name) if is_scalar else _doubles(field.offset, ffi.sizeof(field.type)))
        return cls

    return decorate


def _scalar(name: str) -> property:
    return property(attrgetter(f"c.{name}"), lambda self, value: setattr(self.c, name, value))


def _doubles(offset: int, size: int) -> property:
    """A vector or a quaternion, which Python sees as a tuple."""
    layout = struct.Struct(f"{size // ffi.sizeof('double')}d")
    unpack, pack = layout.unpack_from, layout.pack_into

    def read(self: InStruct) -> tuple[float, ...]:
        return unpack(self._memory, offset)

    def write(self: InStruct, values: Sequence[float]) -> None:
        pack(self._memory, offset, *values)

    return property(read, write)
