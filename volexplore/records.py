"""Values that are saved as JSON, and checked when they are made or read."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from volexplore.errors import BadValue

Model = TypeVar("Model", bound=BaseModel)


class Record(BaseModel):
    """Immutable, with no unknown field and no number that JSON cannot hold."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise BadValue(explain(error)) from error


def explain(error: ValidationError) -> str:
    problems = error.errors()
    place = [str(part) for part in problems[0]["loc"] if "[" not in str(part)]
    wishes = dict.fromkeys(p["msg"] for p in problems if p["loc"][:1] == problems[0]["loc"][:1])
    return f"{'.'.join(place)}: {'; or '.join(list(wishes)[:2])}, not {problems[0]['input']!r:.60}."
