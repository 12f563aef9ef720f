"""What all typed models share: strictness, times in UTC, and their JSON files."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from types import NoneType
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from skyroster.errors import InputError
from skyroster.files import StrPath, parse_json, read_text, write_atomically
from skyroster.model.faults import Misplaced, explain, show
from skyroster.model.limits import MAX_LABEL_CHARS, MAX_TEXT_CHARS
from skyroster.model.times import in_utc, parse_time


def _as_time(value: object) -> date:
    if isinstance(value, str):
        return parse_time(value)
    if not isinstance(value, date):
        raise ValueError(f'must be a time such as "2026-03-30T12:00:00Z", not {show(value)}')
    return value


Time = Annotated[datetime, BeforeValidator(_as_time), AfterValidator(in_utc)]
Label = Annotated[str, Field(min_length=1, max_length=MAX_LABEL_CHARS)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]

UNSAID_IF_EMPTY = Field(exclude_if=operator.not_)
"""Leaves an empty, zero or false field out of files, so that programs which do not know it still read them."""

_SUSPECT_TYPES = frozenset({bool, NoneType})


@cache
def _field_types(model: type[BaseModel]) -> dict[str, Any]:
    return {name: field.annotation for name, field in model.model_fields.items()}


@cache
def _names_by_json_name(model: type[BaseModel]) -> dict[str, str]:
    """Protobuf's JSON writes `lat_deg` as `latDeg`, unless told otherwise."""
    return {re.sub("_(.)", lambda found: found[1].upper(), name): name for name in model.model_fields if "_" in name}


class Model(BaseModel):
    # A length limit also makes pydantic decode each string, and so refuse lone surrogates, which could not be saved.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, str_max_length=MAX_TEXT_CHARS)

    @model_validator(mode="before")
    @classmethod
    def _screen(cls, data: Any) -> Any:
        """Take protobuf's JSON names, take null as absent, and keep true and false from passing for 1 and 0."""
        if not isinstance(data, dict):
            return data
        kinds = _field_types(cls)
        if not data.keys() <= kinds.keys():
            names = {key: name for key, name in _names_by_json_name(cls).items() if name not in data}
            data = {names.get(key, key): value for key, value in data.items()}
        if _SUSPECT_TYPES.isdisjoint(map(type, data.values())):
            return data
        return {
            key: Misplaced(value) if isinstance(value, bool) and kinds.get(key) not in (bool, bool | None) else value
            for key, value in data.items()
            if value is not None or key not in kinds
        }

    @classmethod
    def from_dict(cls, data: Any, source: str | None = None) -> Self:
        """Validate plain data. Faults raise one InputError that names `source` and each field."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, cls, data, source or cls.__name__.lower()) from None

    @classmethod
    def from_columns(cls, columns: Mapping[str, Sequence[Any]]) -> Iterator[Self]:
        """Many at once, from a column of sound values for each field. Nothing is validated, which is far quicker."""
        names = tuple(cls.model_fields)
        given = set(names)
        for values in zip(*(columns[name] for name in names), strict=True):
            model = cls.__new__(cls)
            model.__setstate__(
                {
                    "__dict__": dict(zip(names, values, strict=True)),
                    "__pydantic_fields_set__": given,
                    "__pydantic_extra__": None,
                    "__pydantic_private__": None,
                }
            )
            yield model

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in the JSON file."""
        return self.model_dump(mode="json", exclude_none=True)


class Document(Model):
    """A model that users keep in a file."""

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, data: Any) -> Any:
        version = data.get("version") if isinstance(data, dict) else None
        if isinstance(version, int | float) and version > 1:
            raise ValueError(f"version {show(version)} of the format is newer than this program; upgrade Skyroster")
        return data

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a JSON file. Faults raise one InputError that names the file and each field."""
        data = parse_json(read_text(path), path)
        if isinstance(data, dict):
            data.pop("$schema", None)  # Editors find the JSON Schema by it.
            _refuse_other_kind(cls, data, path)
        return cls.from_dict(data, str(path))

    def save(self, path: StrPath) -> None:
        """Write a JSON file. A failure leaves an existing file as it was."""
        write_atomically(path, self.model_dump_json(exclude_none=True, indent=1) + "\n")


def _refuse_other_kind(model: type[Document], data: dict[str, Any], path: StrPath) -> None:
    kinds = {"horizon": "scenario", "observations": "plan"}
    marks = [key for key in kinds if key in data]
    if len(marks) == 1 and marks[0] not in model.model_fields:
        wanted = model.__name__.lower()
        raise InputError(f"{path}: this is a {kinds[marks[0]]}, not a {wanted}. Check the order of the files.")
