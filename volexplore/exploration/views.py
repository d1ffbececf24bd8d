"""The scatter's two views, bodies and tissues, and switching between them at once."""

from collections.abc import Mapping
from typing import Any

from volexplore.elements.settings import Settings
from volexplore.exploration.state import Stage
from volexplore.exploration.workspace import Workspace

_VIEWS = ("bodies", "tissues")


def settings_for(old: Settings, options: Mapping[str, Any]) -> Settings:
    """`old` with `options`. Elements and merging mean something else to bodies, so they start afresh."""
    new = old.changed(features=options.get("features", old.features))
    if new.finds_bodies == old.finds_bodies:
        return old.changed(**options)
    return old.changed(**{"elements": "auto", "merge": 0.0, **options})


def left_before(old: Stage, options: Mapping[str, Any], workspace: Workspace) -> Stage | None:
    """The other view as it was left, if that is what `options` ask for."""
    settings = old.space.settings
    wanted = _view_of(settings.changed(features=options.get("features", settings.features)))
    known = workspace.views.get((len(old.trail), wanted))
    if known is None or wanted == _view_of(settings) or not _of_the_same_voxels(known, old):
        return None
    kept = known.space.settings
    own = {"elements": kept.elements, "merge": kept.merge}
    return known if settings.changed(**{**own, **options}) == kept else None


def note_switch(old: Stage, new: Stage, workspace: Workspace) -> None:
    """Keep the view that is being left, and let go of those that cannot be returned to."""
    trail = new.trail
    views = {**workspace.views, (len(old.trail), _view_of(old.space.settings)): old}
    views.pop((len(trail), _view_of(new.space.settings)), None)
    workspace.views = {
        (depth, name): stage
        for (depth, name), stage in views.items()
        if name and depth <= len(trail) and _of_the_same_voxels(stage, trail[depth - 1])
    }


def _view_of(settings: Settings) -> str:
    """Its name, or nothing for any other features."""
    name = "+".join(choice.name for choice in settings.features)
    return name if name in _VIEWS else ""


def _of_the_same_voxels(one: Stage, other: Stage) -> bool:
    return (
        one.parent is other.parent
        and one.space.volume is other.space.volume
        and one.space.given is other.space.given
        and one.space.settings.mask == other.space.settings.mask
    )
