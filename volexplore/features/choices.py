"""Which feature sets to use, as users write it."""

import dataclasses
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from volexplore.errors import BadValue
from volexplore.features.base import FeatureSet
from volexplore.registry import feature_sets

FeatureSpec = str | Sequence[Any] | Mapping[str, Any]
PINNED = {"pinned": True}
"""As the context of `model_dump`, this has each choice write its set's defaults and version."""


class Choice(BaseModel):
    """A feature set with its weight and options.

    A saved choice also holds the set's defaults and version. On reading, a default that has changed
    since becomes one of the `options`, and `version` stays set only if it is not the installed one.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    weight: float = Field(default=1.0, ge=0, le=1e6)
    options: dict[str, JsonValue] = {}
    version: int | None = Field(default=None, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _unpinned(cls, saved: Any) -> Any:
        if not isinstance(saved, dict) or not isinstance(saved.get("defaults"), dict):
            return saved
        fields = dict(saved)
        then = fields.pop("defaults")
        now, version = _installed(fields.get("name"))
        changed = {key: value for key, value in then.items() if key not in now or now[key] != value}
        if isinstance(options := fields.get("options", {}), dict):
            fields["options"] = changed | options
        if fields.get("version") == version:
            fields["version"] = None
        return fields

    @model_serializer(mode="wrap")
    def _pinned(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        fields = dump(self)
        if info.context == PINNED:
            defaults, version = _installed(self.name)
            if self.version is None:
                return fields | {"defaults": defaults, "version": version}
            return fields | {"defaults": {}}
        if self.version is None:
            fields.pop("version", None)
        return fields

    def require_same_version(self) -> None:
        """Raises unless the version that it was saved with is installed, or kept as an earlier one."""
        installed = _installed(self.name)[1]
        if None in (self.version, installed) or self.version == installed or self._earlier():
            return
        raise BadValue(
            f"This was made with version {self.version} of the feature set {self.name!r}, "
            f"but version {installed} is installed, which computes other values."
        )

    def _earlier(self) -> type[FeatureSet] | None:
        kept = getattr(feature_sets.get(self.name), "earlier", ())
        return next((old for old in kept if old.version == self.version), None)

    def build(self) -> FeatureSet:
        self.require_same_version()
        try:
            return (self._earlier() or feature_sets.get(self.name))(**self.options)
        except TypeError as error:
            raise BadValue(
                f"The feature set {self.name!r} cannot take {self.options}: {error}"
            ) from error


def _installed(name: Any) -> tuple[dict[str, Any], int | None]:
    """The defaults that JSON can hold, and the version, of a feature set. None if there is none."""
    try:
        feature_set = feature_sets.get(name)
    except BadValue:
        return {}, None
    options = dataclasses.fields(feature_set) if dataclasses.is_dataclass(feature_set) else ()
    defaults = {}
    for option in (option for option in options if option.init):
        make = option.default_factory
        with suppress(TypeError, ValueError):
            value = option.default if make is dataclasses.MISSING else make()
            defaults[option.name] = json.loads(json.dumps(value, allow_nan=False))
    version = getattr(feature_set, "version", 1)
    is_an_option = any(option.name == "version" for option in options)
    return defaults, version if isinstance(version, int) and not is_an_option else 1


def parse_choices(spec: FeatureSpec) -> tuple[Choice, ...]:
    """Read "gabor+position:0.5", a list of names, or {name: weight or {"weight": ..., option: ...}}."""
    try:
        choices = tuple(_choices(spec))
    except (ValidationError, TypeError) as error:
        raise BadValue(
            f"Cannot read the features {spec!r}. Write names with weights of 0 or more, "
            'as in "multiscale+position:0.5".'
        ) from error
    if not any(choice.weight for choice in choices):
        raise BadValue(f"Choose at least one feature set from {', '.join(feature_sets.names())}.")
    for choice in choices:
        choice.build()
    return choices


def _choices(spec: Any) -> list[Choice]:
    if isinstance(spec, Choice):
        return [spec]
    if isinstance(spec, str):
        parts = (
            re.split("[:=]", part, maxsplit=1) for part in re.split("[+,]", spec) if part.strip()
        )
        return [
            Choice.model_validate(dict(zip(("name", "weight"), map(str.strip, part))))
            for part in parts
        ]
    if not isinstance(spec, Mapping):
        return [choice for item in spec for choice in _choices(item)]
    given = {name: dict(v) if isinstance(v, Mapping) else {"weight": v} for name, v in spec.items()}
    return [Choice(name=name, weight=v.pop("weight", 1), options=v) for name, v in given.items()]
