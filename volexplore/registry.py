"""Named, replaceable parts. Built-ins and plugins register in the same way."""

import threading
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue, warn


@explains_arguments
class Registry:
    """The parts of one kind, by name. Installed packages add theirs through entry points."""

    def __init__(self, kind: str, group: str, required: tuple[str, ...]) -> None:
        self._kind = kind
        self._group = group
        self._required = required
        self._parts: dict[str, Any] = {}
        self._yielding: set[str] = set()
        self._discovered = False
        self._lock = threading.RLock()

    def register(self, name: str, part: Any) -> None:
        """Add a part, or a "module:attribute" path that is imported when it is first used."""
        if name in self._parts and name not in self._yielding:
            raise BadValue(f"There is already a {self._kind} named {name!r}.")
        if not isinstance(part, str):
            missing = [member for member in self._required if not hasattr(part, member)]
            if missing:
                raise BadValue(f"The {self._kind} {name!r} lacks {', '.join(missing)}.")
        self._yielding.discard(name)
        self._parts.pop(name, None)
        self._parts[name] = part

    def yield_to_plugins(self, *names: str) -> None:
        """Let plugins replace these built-in parts, whose names were free in an earlier release."""
        self._yielding.update(names)

    def names(self) -> list[str]:
        self._discover()
        return list(self._parts)

    def __contains__(self, name: object) -> bool:
        """Plugins are loaded only if no other part has the name."""
        return isinstance(name, str) and (name in self._parts or name in self.names())

    def get(self, name: str) -> Any:
        if name not in self:
            raise BadValue(f"Unknown {self._kind} {name!r}. Choose from {', '.join(self.names())}.")
        if isinstance(self._parts[name], str):
            self._parts[name] = resolve_name(self._parts[name])
        return self._parts[name]

    def _discover(self) -> None:
        with self._lock:
            if self._discovered:
                return
            self._discovered = True
            for entry in entry_points(group=self._group):
                try:
                    self.register(entry.name, entry.load())
                except (Exception, SystemExit) as error:
                    warn(
                        f"Skipped the broken plugin {entry.name!r} ({entry.value}): "
                        f"{type(error).__name__}: {error}"
                    )


readers = Registry("reader", "volexplore.readers", ("suffixes", "read"))
exporters = Registry("exporter", "volexplore.exporters", ("suffixes", "write"))
feature_sets = Registry(
    "feature set", "volexplore.feature_sets", ("names", "margin", "compute", "cluster_weights")
)
projections = Registry("method", "volexplore.projections", ("fit_transform",))
control_layouts = Registry("control layout", "volexplore.control_layouts", ("__call__",))

__all__ = ["control_layouts", "exporters", "feature_sets", "projections", "readers"]
