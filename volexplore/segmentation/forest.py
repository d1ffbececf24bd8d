"""A forest of extremely randomised trees, held as plain arrays so that it can be saved as data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress

_TREES, _QUORUM = 48, 12  # when the first few trees all agree, the rest are not asked
_MOST_EXAMPLES_A_CLASS = 4000


@dataclass(frozen=True)
class Forest:
    """A node sends a row to `children[node, row[columns[node]] > thresholds[node]]`.

    A negative child `c` is a vote for class `~c`. Votes are multiplied by `bias`.
    """

    roots: np.ndarray
    columns: np.ndarray
    thresholds: np.ndarray
    children: np.ndarray
    bias: np.ndarray

    @classmethod
    def fit(
        cls, examples: np.ndarray, classes: np.ndarray, population: np.ndarray, seed: int
    ) -> "Forest":
        """`classes` counts from 0 without gaps. `population` is a sample of all that will be labelled."""
        from sklearn.ensemble import ExtraTreesClassifier

        rng = np.random.default_rng(seed)
        shuffled = [rng.permutation(np.flatnonzero(classes == c)) for c in range(classes.max() + 1)]
        kept = np.concatenate([rows[:_MOST_EXAMPLES_A_CLASS] for rows in shuffled])
        model = ExtraTreesClassifier(_TREES, max_features=0.3, random_state=seed)
        trees = [tree.tree_ for tree in model.fit(examples[kept], classes[kept]).estimators_]
        firsts = np.cumsum([0, *(tree.node_count for tree in trees)])
        names = np.concatenate(list(map(_node_names, trees, firsts))).astype(np.int32)
        children = [
            np.column_stack([t.children_left, t.children_right]) + f for t, f in zip(trees, firsts)
        ]
        splits = np.concatenate([tree.children_left >= 0 for tree in trees])
        forest = cls(
            names[firsts[:-1]],
            np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.int32),
            np.concatenate([tree.threshold for tree in trees]).astype(np.float32),
            np.where(splits[:, None], names[np.concatenate(children)], -1),
            np.ones(len(shuffled), np.float32),
        )
        # People mark a small structure far more densely than its surroundings, so it would come
        # out too large. Lean half way from the classes' shares of the marks to their true shares.
        found = np.bincount(forest.classify(population), minlength=len(shuffled))
        ratio = (found / found.sum() + 0.002) / (np.bincount(classes[kept]) / len(kept))
        return replace(
            forest, bias=np.sqrt(np.clip(ratio / ratio.max(), 0.1, 1)).astype(np.float32)
        )

    def chances(self, rows: np.ndarray, progress: Progress | None = None) -> np.ndarray:
        """(n, classes); each row sums to 1."""
        votes = np.zeros((len(rows), len(self.bias)), np.float32)
        in_chunks(
            lambda part: _vote(
                rows[part], self.roots, self.columns, self.thresholds, self.children, self.bias, votes[part]
            ),
            len(rows), 1 << 15, progress, "Labelling",
        )  # fmt: skip
        return votes

    def decide(
        self, rows: np.ndarray, progress: Progress | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each row's likeliest class, and its chance."""
        best, chance = np.empty(len(rows), np.int32), np.empty(len(rows), np.float32)

        def work(part: slice) -> None:
            chances = self.chances(rows[part])
            best[part] = chances.argmax(axis=1)
            chance[part] = chances[np.arange(len(chances)), best[part]]

        in_chunks(work, len(rows), 1 << 15, progress, "Labelling")
        return best, chance

    def classify(self, rows: np.ndarray) -> np.ndarray:
        return self.decide(rows)[0]


def _node_names(tree: Any, first: int) -> np.ndarray:
    """A split's number in the whole forest, or a leaf's vote."""
    votes = ~tree.value[:, 0].argmax(axis=1)
    return np.where(tree.children_left < 0, votes, first + np.arange(tree.node_count))


@kernel
def _vote(
    rows: np.ndarray,
    roots: np.ndarray,
    columns: np.ndarray,
    thresholds: np.ndarray,
    children: np.ndarray,
    bias: np.ndarray,
    votes: np.ndarray,
) -> None:
    for row in range(len(rows)):
        for tree in range(len(roots)):
            node = roots[tree]
            while node >= 0:
                right = rows[row, columns[node]] > thresholds[node]
                node = children[node, 1] if right else children[node, 0]
            votes[row, ~node] += 1
            if tree + 1 == _QUORUM and votes[row, ~node] == _QUORUM:
                break
        total = np.float32(0)
        for label in range(len(bias)):
            votes[row, label] *= bias[label]
            total += votes[row, label]
        for label in range(len(bias)):
            votes[row, label] /= total
