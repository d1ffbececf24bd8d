"""UMAP, PaCMAP and openTSNE for volexplore. Each library loads when it is first used."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from volexplore.projection import PLSP

Metric = Literal["euclidean", "manhattan", "cosine"]
_FEWEST_ROWS = 50


@dataclass(kw_only=True)
class _Embedding:
    metric: Metric = "euclidean"
    random_state: int | None = None

    def fit_transform(self, table: np.ndarray) -> np.ndarray:
        if len(table) < _FEWEST_ROWS:  # too few for their neighbourhoods
            return PLSP("distances", metric=self.metric, random_state=0).fit_transform(table)
        if table.shape[1] == 1:  # they start from two principal components
            table = np.pad(table, ((0, 0), (0, 1)))
        return np.asarray(self._embed(table), np.float32)

    def _embed(self, table: np.ndarray) -> Any:
        raise NotImplementedError


@dataclass(kw_only=True)
class UMAP(_Embedding):
    """Uniform Manifold Approximation and Projection, from umap-learn."""

    n_neighbours: int = 15
    min_dist: float = 0.1

    def _embed(self, table: np.ndarray) -> Any:
        with warnings.catch_warnings(action="ignore"):  # that a seed costs it its threads
            import umap

            options = {"n_neighbors": self.n_neighbours, "min_dist": self.min_dist}
            return umap.UMAP(
                metric=self.metric, random_state=self.random_state, **options
            ).fit_transform(table)


@dataclass(kw_only=True)
class PaCMAP(_Embedding):
    """Pairwise Controlled Manifold Approximation, from pacmap."""

    n_neighbours: int = 10

    def _embed(self, table: np.ndarray) -> Any:
        import pacmap

        distance = "angular" if self.metric == "cosine" else self.metric
        return pacmap.PaCMAP(
            n_neighbors=self.n_neighbours, distance=distance, random_state=self.random_state
        ).fit_transform(table)


@dataclass(kw_only=True)
class TSNE(_Embedding):
    """t-distributed Stochastic Neighbour Embedding, from openTSNE."""

    perplexity: float = 30.0

    def _embed(self, table: np.ndarray) -> Any:
        import openTSNE

        perplexity = min(self.perplexity, (len(table) - 1) / 3)
        return openTSNE.TSNE(
            perplexity=perplexity, metric=self.metric, n_jobs=-1, random_state=self.random_state
        ).fit(table)


def _layout(
    method: type[_Embedding], rows: np.ndarray, *, metric: Metric, random_state: int, **_: object
) -> np.ndarray:
    positions = method(metric=metric, random_state=random_state).fit_transform(rows)
    # Rigid methods such as LAMP need positions in the rows' own unit.
    return positions * np.sqrt(rows.var(axis=0).sum() / positions.var(axis=0).sum())


umap_layout, pacmap_layout, tsne_layout = (
    partial(_layout, method) for method in (UMAP, PaCMAP, TSNE)
)
