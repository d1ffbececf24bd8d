import os

import numpy as np
import pytest

import volexplore as vx
from volexplore.exploration.backstage import state_of
from volexplore.exploration.cache import LayoutCache


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("VOLEXPLORE_CACHE_MB", "5")
    return LayoutCache()


def test_an_entry_depends_on_every_value_the_geometry_and_the_view(cache, head):
    changed = head.data.copy()
    changed[-1, -1, -1, -1] += 1
    names = head.channel_names
    entries = [
        cache.entry_for(head, "bodies"),
        cache.entry_for(head, "tissues"),
        cache.entry_for(vx.Volume(changed, head.affine, channel_names=names), "bodies"),
        cache.entry_for(vx.Volume(head.data, channel_names=names), "bodies"),
    ]
    assert len(set(entries)) == 4
    same = vx.Volume(np.asfortranarray(head.data), head.affine, channel_names=names)
    assert cache.entry_for(same, "bodies") == entries[0]


def test_a_damaged_entry_or_a_folder_that_cannot_be_made_only_costs_time(cache, found):
    entry = cache.entry_for(found.volume, "multiscale")
    cache.write(entry, state_of(found).stage)
    np.testing.assert_array_equal(cache.read(entry, found.volume).layout.positions, found.layout)
    entry.write_bytes(entry.read_bytes()[:-200])
    assert cache.read(entry, found.volume) is None
    cache.folder = entry / "in a file"
    cache.write(cache.folder / entry.name, state_of(found).stage)
    assert cache.read(cache.folder / entry.name, found.volume) is None


def test_what_was_used_longest_ago_goes_first(cache, found):
    entries = [cache.entry_for(found.volume, name) for name in "abc"]
    for age, entry in enumerate(entries[:2]):
        cache.write(entry, state_of(found).stage)
        os.utime(entry, (age, age))
    cache.most_bytes = int(2.5 * entries[0].stat().st_size)
    cache.read(entries[0], found.volume)
    cache.write(entries[2], state_of(found).stage)
    assert [entry.exists() for entry in entries] == [True, False, True]
    cache.trim(0)
    assert not list(cache.folder.iterdir())


def test_a_size_that_is_no_number_is_warned_of(monkeypatch):
    monkeypatch.setenv("VOLEXPLORE_CACHE_MB", "2 GB")
    with pytest.warns(vx.VolexploreWarning, match="2 GB"):
        assert LayoutCache().most_bytes == 500e6
