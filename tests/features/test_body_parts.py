"""The kernels behind bodies and tissues, against plain ways to get the same."""

from itertools import combinations

import numpy as np
import pytest

import volexplore as vx
from tests.helpers import dice
from volexplore.elements.bodies import choosing, kinship, rule
from volexplore.features import extraction


def random_tree(rng, leaves):
    """Each node's parent, and the leaves that it holds."""
    held = [{leaf} for leaf in range(leaves)]
    parents = np.full(2 * leaves - 1, -1, np.int32)
    roots = list(range(leaves))
    while len(roots) > 1:
        pair = [roots.pop(rng.integers(len(roots))) for _ in range(2)]
        parents[pair] = len(held)
        roots.append(len(held))
        held.append(held[pair[0]] | held[pair[1]])
    return parents, held


@pytest.mark.parametrize("seed", range(5))
def test_the_best_cut_is_the_best_of_all_cuts(seed):
    rng = np.random.default_rng(seed)
    parents, held = random_tree(rng, 6)
    worth = rng.random(len(held)) * [len(leaves) for leaves in held]
    cuts = (
        list(nodes)
        for count in range(1, 7)
        for nodes in combinations(range(len(held)), count)
        if not any(held[a] & held[b] for a, b in combinations(nodes, 2))
    )
    best = max(cuts, key=lambda nodes: worth[nodes].sum())
    assert np.flatnonzero(choosing._best_cut(parents, worth)).tolist() == best


@pytest.mark.parametrize("seed", range(3))
def test_joint_counts_are_those_of_the_smallest_common_node(seed):
    parents, held = random_tree(np.random.default_rng(seed), 12)
    leaves = np.array([9, 0, 4, 5, 11])
    counts = np.array([len(own & set(leaves)) for own in held], float)
    expected = [
        [min(count for own, count in zip(held, counts) if {a, b} <= own) for b in leaves]
        for a in leaves
    ]
    np.testing.assert_array_equal(kinship._joint_counts(parents, counts, leaves), expected)


def test_regions_hear_the_means_and_maxima_of_their_borders():
    rng = np.random.default_rng(0)
    said = rng.random((30, 4), np.float32)
    ends = rng.integers(0, 7, (2, 30))
    shares = rng.random((2, 30), np.float32)
    own = ends[:, None] == np.arange(7)[:, None]
    means = [(own[side] * shares[side]) @ said for side in range(2)]
    maxima = (own[..., None] * np.stack(np.hsplit(said, 2))[:, None]).max(axis=(0, 2))
    np.testing.assert_allclose(
        rule._gathered(said, ends, shares, 7), np.hstack([*means, maxima]), 1e-5
    )


def test_a_large_even_organ_is_not_cut_in_two():
    i, j, k = np.indices((100, 64, 56))
    organ = ((i - 50) / 44) ** 2 + ((j - 32) / 26) ** 2 + ((k - 28) / 22) ** 2 < 1
    image = 60.0 * organ + np.random.default_rng(0).normal(0, 10, organ.shape)
    found = vx.explore(vx.Volume(image), "bodies", mask=None)
    found.select_peak(found.layout[found.element_ids[25, 32, 28]])
    assert dice(found.selection, organ) > 0.95


def test_tissues_do_not_depend_on_where_blocks_meet(monkeypatch):
    """The volume is longer than the widest mean reaches, and the blocks start on odd voxels."""
    image = (
        np.random.default_rng(0).normal(0, 1, (301, 9, 7))
        + 3 * (np.arange(301) // 40 % 2)[:, None, None]
    )
    volume = vx.Volume(image)
    whole = vx.explore(volume, "tissues", mask=None, method="plmp").features
    monkeypatch.setattr(extraction, "BLOCK_VOXELS", 2700)
    in_blocks = vx.explore(volume, "tissues", mask=None, method="plmp").features
    np.testing.assert_allclose(in_blocks, whole, atol=1e-4)
