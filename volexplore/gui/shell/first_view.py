"""How the window first lays a volume out: as bodies or as tissues, from the cache if it can."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from volexplore.exploration.backstage import state_of
from volexplore.exploration.cache import LayoutCache
from volexplore.exploration.exploration import Exploration, explore
from volexplore.exploration.state import Stage, State
from volexplore.io.series import Series
from volexplore.progress import Progress
from volexplore.volume import Volume


class FirstView:
    """`options` are the user's own for `explore`. Only a view without any is cached."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = {k: v for k, v in options.items() if k != "method_options" or v}
        self._new: tuple[LayoutCache, Path, Stage] | None = None

    def of(self, volume: Volume | Series, progress: Progress) -> Exploration:
        options = {"features": _usual_features(volume, self._options), **self._options}
        cache = LayoutCache()
        if self._options or isinstance(volume, Series) or not cache.most_bytes:
            return explore(volume, progress=progress, **options)
        entry = cache.entry_for(volume, options["features"])
        if (stage := cache.read(entry, volume)) is not None:
            return Exploration(State.fresh(stage, ()))
        exploration = explore(volume, progress=progress, **options)
        self._new = cache, entry, state_of(exploration).stage
        return exploration

    def keep(self) -> None:
        """Cache what was new. It takes a while, so it is called once that is on the screen."""
        if self._new is not None:
            cache, entry, stage = self._new
            self._new = None
            cache.write(entry, stage)


def _usual_features(volume: Volume | Series, options: Mapping[str, Any]) -> str:
    """A scan opens as bodies, and a simulation, whose fields have no edges, as tissues.

    So does a scan for which the points or the method are given, since those describe voxels, and a
    series, since bodies cannot share a layout.
    """
    if isinstance(volume, Series) or volume.simulation or options.keys() & {"elements", "method"}:
        return "tissues"
    return "bodies"
