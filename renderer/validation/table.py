"""The base class of scene entries and shots: a pydantic model that reports every assignment.

pydantic checks the values. This adds what it lacks: keys that exclude each other, an observer that
hears of each change, and an assignment that leaves the table as it was when it is refused.

Tables are public, so whatever only the renderer does with them is a function here, not a method.
"""

from collections.abc import Callable
from functools import cache, partialmethod
from typing import Any, ClassVar, Never, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, model_validator

from renderer.support.errors import ArgumentError, InputError, suggest
from renderer.validation.fields import (
    add_descriptions,
    descriptions_of,
    holds_many,
    sole_value_type,
    table_of,
    value_type_of,
)
from renderer.validation.problems import input_error
from renderer.validation.values import ColorValue, Number, ValueType, Vector, Weights, shown

Observer = Callable[[Any, str], None]

_USUAL_KEYS = "mesh", "type", "position", "positions", "base_color", "name"


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        validate_assignment=True,
        arbitrary_types_allowed=True,
        defer_build=True,
        json_schema_extra=add_descriptions,
    )

    rivals: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of mutually exclusive keys: only one may be given, and assigning it resets the rest.

    This name, `rivals_of` and `descriptions` are in the first release, so they cannot change.
    """

    _observer: Observer | None = PrivateAttr(None)

    def __init__(self, /, *unnamed: Never, **keys: Any) -> None:
        if unnamed:
            name, key = type(self).__name__, _likely_key(type(self), unnamed[0])
            raise ArgumentError(
                f"{name} takes only keywords, such as {name}({key}={shown(unnamed[0])})"
            )
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise input_error(type(self), error) from None

    # Keeps pydantic from calling the method above for nested tables, which would lose their paths.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for group in self.rivals:
            if len(given := [key for key in group if is_given(self, key)]) > 1:
                raise ValueError(f"{' and '.join(given)} cannot be used together; keep one")
        self._check()
        return self

    def _check(self) -> None:
        """Raise ValueError if keys that are each valid do not go together."""

    def __setattr__(self, key: str, value: Any) -> None:
        if (kind := _simple_keys(type(self)).get(key)) and self._assign(key, kind.convert(value)):
            return None
        if key.startswith("_"):
            return super().__setattr__(key, value)
        fields = self.__pydantic_fields__
        if key not in fields:
            raise InputError(f"{type(self).__name__} has no key '{key}'; {suggest(key, fields)}")
        values, given = dict(self.__dict__), set(self.model_fields_set)
        for other in self.rivals_of(key) if value is not None else ():
            self.__dict__[other] = fields[other].default
            self.model_fields_set.discard(other)
        try:
            super().__setattr__(key, value)
        except ValidationError as error:
            self.__dict__.update(values)
            object.__setattr__(self, "__pydantic_fields_set__", given)
            raise input_error(type(self), error) from None
        self._notify(key)
        return None

    def _assign(self, key: str, converted: Any) -> bool:
        """Assign a simple key without pydantic, which takes five times as long.

        Return false, with nothing changed, if the value is None or refused.
        """
        if converted is None:
            return False
        values, given = self.__dict__, self.__pydantic_fields_set__
        before, was_given = values[key], key in given
        values[key] = converted
        given.add(key)
        try:
            self._check()
        except ValueError:
            values[key] = before
            if not was_given:
                given.remove(key)
            return False
        if observer := self.__pydantic_private__["_observer"]:  # type: ignore[index]
            observer(self, key)
        return True

    def _notify(self, key: str) -> None:
        self._observe_inner(key)
        if self._observer:
            self._observer(self, key)

    def _observe_inner(self, key: str) -> None:
        """Make a change inside the dict or tables at `key` count as a change to that key."""
        if key not in _nested_keys(type(self)):
            return
        value = self.__dict__[key]
        if isinstance(value, dict):
            self.__dict__[key] = _ObservedDict(value, self, key)
        for table in _tables_in(value):
            observe(table, lambda *_: self._observer(self, key) if self._observer else None)

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(given_keys(self).items())

    @classmethod
    def rivals_of(cls, key: str) -> list[str]:
        return [other for group in cls.rivals if key in group for other in group if other != key]

    descriptions: ClassVar[Any] = classmethod(descriptions_of)  # type: ignore[arg-type]


def _likely_key(table: type[Table], value: Any) -> str:
    """Return the key that a value which came without one was probably meant for."""
    keys = [key for key in _USUAL_KEYS if key in table.model_fields] + list(table.model_fields)
    kinds = ((key, value_type_of(table, key)) for key in keys)
    return next((key for key, kind in kinds if kind and kind.convert(value) is not None), keys[0])


def is_given(table: Table, key: str) -> bool:
    return key in table.model_fields_set and getattr(table, key) is not None


def given_keys(table: Table) -> dict[str, Any]:
    """Return the keys that were explicitly set, and are not None."""
    return {key: getattr(table, key) for key in type(table).model_fields if is_given(table, key)}


def observe(table: Table, observer: Observer | None) -> None:
    """Have `observer(table, key)` called after every change to a table, or to one inside it."""
    table._observer = observer
    for key in _nested_keys(type(table)):
        table._observe_inner(key)


def is_observed(table: Table) -> bool:
    return table._observer is not None


def set_keys(table: Table, keys: dict[str, Any]) -> None:
    """Give a table exactly these keys. All others go back to their defaults."""
    other, before = type(table)(**keys), plain(table)
    after = plain(other)
    object.__setattr__(table, "__pydantic_fields_set__", set(other.model_fields_set))
    for key in before.keys() | after.keys():
        if before.get(key) != after.get(key):
            table.__dict__[key] = other.__dict__[key]
            table._notify(key)


def copy_of(value: Any) -> Any:
    """Return a deep copy of a table, with no observer. Its arrays and meshes are shared."""
    if isinstance(value, Table):
        return type(value)(**copy_of(given_keys(value)))
    if isinstance(value, dict):
        return {key: copy_of(item) for key, item in value.items()}
    return tuple(map(copy_of, value)) if type(value) is tuple else value


class _ObservedDict(dict[str, Any]):
    """A dict in a table. Changing an item counts as an assignment to the table's key."""

    def __init__(self, items: dict[str, Any], table: Table, key: str) -> None:
        super().__init__(items)
        self._table, self._key = table, key

    def _change(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        items = dict(self)
        result = getattr(items, method)(*arguments, **keywords)
        setattr(self._table, self._key, items)
        super().clear()
        super().update(getattr(self._table, self._key))
        return result

    def __ior__(self, items: Any) -> Self:  # type: ignore[override, misc]
        self._change("update", items)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


for _method in ("__setitem__", "__delitem__", "clear", "pop", "popitem", "setdefault", "update"):
    setattr(_ObservedDict, _method, partialmethod(_ObservedDict._change, _method))


def _tables_in(value: Any) -> list[Table]:
    value = tuple(value.values()) if isinstance(value, dict) else value
    items = value if type(value) is tuple else [value]
    return [item for item in items if isinstance(item, Table)]


def plain(value: Any, keeps_arrays: bool = False) -> Any:
    """Return a value as the dicts, lists and numbers that a file would hold."""
    if isinstance(value, Table):
        value = given_keys(value)
    if isinstance(value, dict):
        return {key: plain(item, keeps_arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item, keeps_arrays) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) and not keeps_arrays else value


@cache
def _nested_keys(table: type[Table]) -> frozenset[str]:
    return frozenset(
        key
        for key in table.model_fields
        if holds_many(table, key)
        or table_of(table, key)
        or isinstance(sole_value_type(table, key), Weights)
    )


@cache
def _simple_keys(table: type[Table]) -> dict[str, ValueType]:
    """Return the keys that hold numbers or a colour, and exclude no other key."""
    kinds = {key: sole_value_type(table, key) for key in table.model_fields}
    return {
        key: kind
        for key, kind in kinds.items()
        if isinstance(kind, Number | Vector | ColorValue) and not table.rivals_of(key)
    }
