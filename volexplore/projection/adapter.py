"""Gives any estimator with `fit_transform`, such as a plugin's, the interface of `Projection`."""

from typing import Any

import numpy as np

from volexplore.errors import BadValue, VolexploreError
from volexplore.projection.base import Projection
from volexplore.projection.controls import Run
from volexplore.projection.layout import Layout
from volexplore.projection.tables import checked_table


class Foreign(Projection):
    random_state = 0

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        name = type(self.estimator).__name__
        try:
            positions = self.estimator.fit_transform(rows.copy())
        except VolexploreError:
            raise
        except Exception as error:
            raise VolexploreError(f"{name} failed: {type(error).__name__}: {error}") from error
        if np.shape(positions) != (len(rows), 2):
            raise BadValue(f"{name} returned the shape {np.shape(positions)}, not one x, y a row.")
        return Layout(np.ascontiguousarray(checked_table(positions, f"{name} layout"), np.float32))


def as_projection(estimator: Any) -> Projection:
    return estimator if isinstance(estimator, Projection) else Foreign(estimator)
