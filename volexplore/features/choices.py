"""Which feature sets to use, as users write it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from volexplore.errors import BadValue
from volexplore.features.base import FeatureSet
from volexplore.registry import feature_sets

FeatureSpec = str | Sequence[Any] | Mapping[str, Any]


class Choice(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    weight: float = Field(default=1.0, ge=0, le=1e6)
    options: dict[str, JsonValue] = {}

    def build(self) -> FeatureSet:
        try:
            return feature_sets.get(self.name)(**self.options)
        except TypeError as error:
            raise BadValue(
                f"The feature set {self.name!r} cannot take {self.options}: {error}"
            ) from error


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
