"""Models to and from the proto messages that match them field for field."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct
from google.protobuf.timestamp_pb2 import Timestamp

from skyroster.errors import InputError
from skyroster.model.base import Model

AnyMessage = TypeVar("AnyMessage", bound=Message)
AnyModel = TypeVar("AnyModel", bound=Model)


def to_message(model: Model, message: AnyMessage) -> AnyMessage:
    """Fill an empty `message` from `model`, and return it."""
    message.SetInParent()
    for name, value in vars(model).items():
        if value is None:
            continue
        if isinstance(value, Model):
            to_message(value, getattr(message, name))
        elif isinstance(value, datetime):
            getattr(message, name).FromDatetime(value)
        elif isinstance(value, Mapping):
            getattr(message, name).update(value)
        elif isinstance(value, tuple):
            _extend(getattr(message, name), value)
        else:
            _set(message, name, value)
    return message


def _extend(repeated: Any, items: tuple[Any, ...]) -> None:
    for item in items:
        if isinstance(item, Model):
            to_message(item, repeated.add())
        elif isinstance(item, datetime):
            repeated.add().FromDatetime(item)
        else:
            repeated.append(item)


def _set(message: Message, name: str, value: Any) -> None:
    enum = message.DESCRIPTOR.fields_by_name[name].enum_type
    try:
        setattr(message, name, enum_number(enum, value) if enum else value)
    except ValueError:
        raise InputError(f"{message.DESCRIPTOR.name.lower()}: {name}: {value!r} is out of range") from None


def from_message(message: Message, model: type[AnyModel], source: str | None = None) -> AnyModel:
    """Validate `message` just as its file would be."""
    return model.from_dict(_plain(message), source)


def _plain(message: Message) -> Any:
    if isinstance(message, Timestamp):
        try:
            return message.ToDatetime(UTC)
        except ValueError:
            return "out of range"  # The model refuses this, and names the field.
    if isinstance(message, Struct):
        names = sorted(message.fields)
        return {name: _setting(message[name] if message.fields[name].WhichOneof("kind") else None) for name in names}
    data = {}
    for field in message.DESCRIPTOR.fields:
        if field.is_repeated:
            if items := getattr(message, field.name):
                data[field.name] = [_value(field, item) for item in items]
        elif not field.has_presence or message.HasField(field.name):
            data[field.name] = _value(field, getattr(message, field.name))
    return data


def _value(field: Any, value: Any) -> Any:
    if field.message_type:
        return _plain(value)
    return enum_word(field.enum_type, value) if field.enum_type else value


def _setting(value: Any) -> Any:
    """A Struct holds whole numbers as floats. It may also hold lists and the like, which the model refuses."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _prefix(enum: Any) -> str:
    return str(enum.values[0].name).removesuffix("UNSPECIFIED")


def enum_number(enum: Any, word: str) -> int:
    """The number of `JOB_STATE_QUEUED`, given "queued"."""
    return int(enum.values_by_name[_prefix(enum) + word.upper()].number)


def enum_word(enum: Any, number: int) -> str:
    value = enum.values_by_number.get(number)
    return str(value.name.removeprefix(_prefix(enum)).lower() if value else number)
