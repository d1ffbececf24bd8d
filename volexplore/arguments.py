"""Turning the failure of a public call into an error that names the wrong argument.

Arguments are compared with their annotations only after the call has failed. So a call that works
costs nothing and is never refused, and a failure with good arguments stays visible as the bug it is.
"""

import inspect
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from volexplore.errors import BadArgument, BadValue, VolexploreError

Public = TypeVar("Public", bound=Callable[..., Any])

_FAILURES = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_NOUNS: dict[Any, str] = {
    NoneType: "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    Callable: "a function",
    Mapping: "a mapping",
}
_ARRAY = object()  # stands for NumPy's ArrayLike, so that this module need not import NumPy


def explains_arguments(public: Public) -> Public:
    """Make a function, or a class's constructor and public methods, raise `BadArgument`."""
    if not inspect.isclass(public):
        return _explaining(public)
    for name, member in list(vars(public).items()):
        is_public = name == "__init__" or not name.startswith("_")
        # Qt counts a slot's parameters, so a method that has none must not come to take *args.
        if is_public and inspect.isfunction(member) and len(_parameters(member)) > 1:
            setattr(public, name, _explaining(member))
    return public


def require(name: str, value: object, annotation: Any) -> None:
    """Check at once an argument that is only stored, and so would fail in some later call."""
    if not _fits(value, annotation):
        raise BadArgument(_complaint(name, value, annotation))


def _explaining(function: Any) -> Any:
    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except Exception as error:
            problem = _problem(function, args, kwargs) if _may_be_an_argument(error) else None
            if problem is None:
                raise
            if isinstance(error, BadValue):  # its message stays, and it becomes a TypeError too
                raise BadArgument(str(error)) from error.__cause__
            title = function.__qualname__.removesuffix(".__init__")
            raise BadArgument(f"{title}: {problem}") from error

    return call


def _may_be_an_argument(error: Exception) -> bool:
    if type(error) is VolexploreError:  # readers and writers blame their file for any failure
        cause = error.__cause__
        return not isinstance(cause, VolexploreError) and isinstance(cause, _FAILURES)
    if isinstance(error, VolexploreError):
        return type(error) is BadValue
    return isinstance(error, _FAILURES)


def _problem(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    """What is wrong with the first argument that does not fit, if there is one."""
    try:
        given = inspect.signature(function).bind(*args, **kwargs).arguments
    except TypeError as error:
        names = ", ".join(name for name in _parameters(function) if name != "self")
        return f"{error}. Its arguments are {names}."
    annotated = list(_annotated(function, given))
    estimator: Any = given.get("self")
    # scikit-learn has a constructor only store its options, so they fail in a method.
    if hasattr(estimator, "get_params") and function.__name__ != "__init__":
        annotated += _annotated(type(estimator).__init__, vars(estimator))
    for name, value, annotation in annotated:
        if not _fits(value, annotation):
            return _complaint(name, value, annotation)
    return None


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _annotated(function: Any, given: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for name, parameter in _parameters(function).items():
        is_option = parameter.kind is not parameter.VAR_KEYWORD
        if name in given and is_option and parameter.annotation is not parameter.empty:
            values = given[name] if parameter.kind is parameter.VAR_POSITIONAL else [given[name]]
            yield from ((name, value, parameter.annotation) for value in values)


def _alternatives(annotation: Any) -> list[Any]:
    import numpy as np
    from numpy.typing import ArrayLike

    def members(union: Any) -> list[Any]:
        return list(get_args(union)) if get_origin(union) in (Union, UnionType) else [union]

    kinds = members(annotation)
    of_arrays = members(ArrayLike)
    if all(kind in kinds for kind in of_arrays):
        kinds = [_ARRAY, *(kind for kind in kinds if kind not in of_arrays)]
    return [_ARRAY if kind is np.ndarray else kind for kind in kinds]


def _fits(value: Any, annotation: Any) -> bool:
    return any(_is_a(value, kind) for kind in _alternatives(annotation))


def _is_a(value: Any, kind: Any) -> bool:
    import numpy as np

    base = get_origin(kind) or kind
    if kind is _ARRAY:
        return _holds_numbers(value)
    if base is Literal:
        return isinstance(value, str) and value in get_args(kind)
    if base is Any or not inspect.isclass(base):
        return True
    if base is Mapping:
        return isinstance(value, Mapping) and _all_fit(value.values(), get_args(kind)[1])
    if _is_list(kind):
        if isinstance(value, str | bytes | Mapping) or not np.iterable(value):
            return False
        # An iterator has been used up by now.
        return not isinstance(value, Collection) or _all_fit(value, get_args(kind)[0])
    lenient: dict[Any, Any] = {bool: Integral | np.bool_, int: Integral, float: Real}
    return isinstance(value, lenient.get(base, base))


def _all_fit(values: Iterable[Any], annotation: Any) -> bool:
    kinds = _alternatives(annotation)
    return Any in kinds or all(any(_is_a(value, kind) for kind in kinds) for value in values)


def _is_list(kind: Any) -> bool:
    base = get_origin(kind)
    return inspect.isclass(base) and issubclass(base, Iterable) and base is not Mapping


def _holds_numbers(value: Any) -> bool:
    import numpy as np

    try:
        array = value if hasattr(value, "dtype") else np.asarray(value)
        return np.dtype(array.dtype).kind in "biuf"
    except (TypeError, ValueError):
        return False


def _complaint(name: str, value: Any, annotation: Any) -> str:
    if hasattr(value, "shape") and hasattr(value, "dtype") and value.shape:
        shown = f"an array of {value.dtype} with the shape {value.shape}"
    else:
        shown = reprlib.repr(value)
    return f"{name} takes {_described(annotation)}, not {shown}."


def _described(annotation: Any) -> str:
    nouns = list(dict.fromkeys(map(_noun, _alternatives(annotation))))
    if "a path" in nouns and "text" in nouns:
        nouns.remove("text")
    return " or ".join(nouns)


def _noun(kind: Any) -> str:
    base = get_origin(kind) or kind
    if kind is _ARRAY:
        return "an array of numbers"
    if base is Literal:
        return " or ".join(map(repr, get_args(kind)))
    if base is Mapping and get_args(kind)[1] is not Any:
        return f"a mapping (each value {_described(get_args(kind)[1])})"
    if _is_list(kind):
        item = get_args(kind)[0]
        return "a list" if item is Any else f"a list (each item {_described(item)})"
    return _NOUNS.get(base) or f"a {getattr(base, '__name__', base)}"
