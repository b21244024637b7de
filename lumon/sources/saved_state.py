"""A dataclass as bytes for a checkpoint, and back. It is stored under the names of its fields."""

from enum import Enum
from functools import cache
from typing import Any, TypeVar

import msgpack
from pydantic import TypeAdapter

_State = TypeVar("_State")


def pack_state(state: object) -> bytes:
    kind: type = type(state)
    return msgpack.packb(_adapter(kind).dump_python(state), default=_plain)


def unpack_state(packed: bytes, kind: type[_State]) -> _State:
    """Read a state of this kind. A field that an older one lacks takes its default."""
    hashable_kind: type = kind
    fields = msgpack.unpackb(packed, strict_map_key=False)
    state: _State = _adapter(hashable_kind).validate_python(fields)
    return state


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _plain(value: Enum | set[int]) -> object:
    return value.value if isinstance(value, Enum) else sorted(value)
