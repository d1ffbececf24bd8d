"""What labels cover in feature space, as a tree of planes that can label other volumes."""

from dataclasses import dataclass

import numpy as np

from volexplore.parallel import kernel
from volexplore.projection.numerics.partition import Tree


@dataclass(frozen=True)
class Coverage:
    """A tree whose leaves are classes. Children always come after their node."""

    planes: np.ndarray
    children: np.ndarray
    roots: np.ndarray  # just one

    @classmethod
    def fit(cls, rows: np.ndarray, classes: np.ndarray) -> "Coverage":
        """Split between the classes' means until every part is pure.

        This gives `classes` back exactly, whatever made them: a lasso on any layout, steered or not.
        """
        room = 1024
        while True:
            room = min(room * 32, len(rows))
            planes, children = (
                np.empty((room, rows.shape[1] + 1), np.float32),
                np.empty((room + 1, 2), np.int32),
            )
            order, stack = np.arange(len(rows), dtype=np.int32), np.empty((room + 2, 3), np.int64)
            used = _grow(rows, classes.astype(np.int32), order, planes, children, stack)
            if used >= 0:
                return cls(planes[:used].copy(), children[:used].copy(), children[room, :1].copy())

    @classmethod
    def of_tree(cls, tree: Tree, classes: np.ndarray) -> "Coverage":
        """`tree` with each cell's class at its leaf, less the branches that hold only one class."""
        levels, nodes = [], np.array([tree.root])
        while len(nodes := nodes[nodes >= 0]):
            levels.append(nodes)
            nodes = tree.children[nodes].ravel()
        names = np.arange(len(tree.children))  # a node's own number, or the leaf that replaces it

        def resolved(links: np.ndarray) -> np.ndarray:
            return np.where(
                links < 0, ~classes[np.maximum(~links, 0)].astype(int), names[np.maximum(links, 0)]
            )

        for nodes in reversed(levels):
            left, right = resolved(tree.children[nodes]).T
            names[nodes] = np.where(left == right, left, nodes)
        kept = np.concatenate([np.empty(0, int), *(nodes[names[nodes] >= 0] for nodes in levels)])
        names[kept] = np.arange(len(kept))
        children, roots = (
            resolved(links).astype(np.int32)
            for links in (tree.children[kept], np.array([tree.root]))
        )
        return cls(tree.planes[kept], children, roots)

    def classify(self, rows: np.ndarray) -> np.ndarray:
        return Tree(self.planes, self.children, int(self.roots[0])).locate(rows)


@kernel
def _grow(
    rows: np.ndarray,
    classes: np.ndarray,
    order: np.ndarray,
    planes: np.ndarray,
    children: np.ndarray,
    stack: np.ndarray,
) -> int:
    """Returns the number of nodes, or -1 when there is no room. The spare last node gets the root."""
    used, top = 0, 1
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(rows), 2 * len(planes)
    while top:
        top -= 1
        low, high, slot = stack[top]
        members = order[low:high]
        usual = _majority(classes, members)
        if used == len(planes):
            return -1
        middle = low
        for attempt in range(2):
            if middle in (low, high) and _fit_plane(
                rows, classes, members, usual, attempt, planes[used]
            ):
                middle = low + _separate(rows, members, planes[used])
        if middle in (low, high):
            children[slot // 2, slot % 2] = ~usual
            continue
        children[slot // 2, slot % 2] = used
        stack[top, 0], stack[top, 1], stack[top, 2] = low, middle, 2 * used
        stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2] = middle, high, 2 * used + 1
        used, top = used + 1, top + 2
    return used


@kernel
def _majority(classes: np.ndarray, members: np.ndarray) -> int:
    leader, lead = classes[members[0]], 0
    for row in members:
        if lead == 0:
            leader = classes[row]
        lead += 1 if classes[row] == leader else -1
    return leader


@kernel
def _fit_plane(
    rows: np.ndarray,
    classes: np.ndarray,
    members: np.ndarray,
    usual: int,
    attempt: int,
    plane: np.ndarray,
) -> bool:
    """Half way between the means of `usual` and the others; then, between one row of each."""
    columns = rows.shape[1]
    sums, counts = np.zeros((2, columns)), np.zeros(2)
    for row in members:
        side = int(classes[row] != usual)
        if attempt == 0 or counts[side] == 0:
            counts[side] += 1
            for c in range(columns):
                sums[side, c] += rows[row, c]
    if counts[1] == 0:
        return False
    offset = 0.0
    for c in range(columns):
        plane[c] = sums[1, c] / counts[1] - sums[0, c] / counts[0]
        offset += plane[c] * (sums[1, c] / counts[1] + sums[0, c] / counts[0]) / 2
    plane[columns] = offset
    return True


@kernel
def _separate(rows: np.ndarray, members: np.ndarray, plane: np.ndarray) -> int:
    front = 0
    for at in range(len(members)):
        row, height = members[at], np.float32(0)
        for c in range(rows.shape[1]):
            height += rows[row, c] * plane[c]
        if not height > plane[rows.shape[1]]:
            members[at], members[front] = members[front], row
            front += 1
    return front
