"""All that a user can do. Each function takes an arrangement, and returns the next."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from itertools import count

import numpy as np

from volexplore import Progress, VolexploreError, projection
from volexplore_collections import islands
from volexplore_collections.arrangement import NO_GROUP, Arrangement, Drag, Group
from volexplore_collections.collection import Collection, readable
from volexplore_collections.grouping import automatic_seeds, regroup, usual_count
from volexplore_collections.methods import ISLANDS, STEERED

MOST_GROUPS = 100
_FOLLOWERS = 10  # of a dragged item within its island: PLP's number of neighbours


def start(
    collection: Collection,
    method: str | None = None,
    groups: int | None = None,
    progress: Progress | None = None,
) -> Arrangement:
    """The first arrangement: with a table's own classes, or with so many automatic `groups`."""
    size = len(collection)
    examples = np.full(size, NO_GROUP, np.int32)
    placed = np.zeros(size, bool)
    if collection.classes and groups is None:
        names, examples[:] = np.unique(collection.classes, return_inverse=True)
        known = {
            number: Group(readable(str(name)) or "unnamed") for number, name in enumerate(names)
        }
        membership = examples
    else:
        known = {}
        for rows in automatic_seeds(collection.table, groups or usual_count(size)):
            examples[rows] = _add(known, Group(_unused("Group", known), automatic=True))
        membership = regroup(collection.aspects, examples, placed)
    unplaced = Arrangement(np.zeros((size, 2), np.float32), membership, examples, placed, known)
    usual = "lamp" if collection.kind == "table" else ISLANDS
    return lay_out(collection, _without_empty_groups(unplaced), method or usual, progress)


def lay_out(
    collection: Collection, now: Arrangement, method: str, progress: Progress | None = None
) -> Arrangement:
    """The same groups, laid out afresh by one of `methods.TITLES`."""
    if method == ISLANDS:
        centres = islands.first_centres(collection.table, now.membership)
        nowhere = np.full((len(collection), 2), np.nan)
        positions = islands.lay_out(collection.table, now.membership, centres, nowhere)
        return replace(now, positions=positions, method=method, projection=None, drags=())
    _, name, options = STEERED[method]
    fitted = getattr(projection, name)(random_state=0, **options)
    fitted.fit(collection.table, progress=progress)
    return replace(now, positions=fitted.embedding_, method=method, projection=fitted, drags=())


def drop(
    collection: Collection, now: Arrangement, drag: Drag, progress: Progress | None = None
) -> Arrangement:
    """Items join the island that they are dropped on, or start one. Other methods are steered."""
    rows, offset = drag
    if now.projection is not None:
        steered = copy(now.projection)  # it replaces its layout, and never writes into it
        positions = steered.steer(rows, offset, progress=progress)
        return replace(now, positions=positions, projection=steered, drags=(*now.drags, drag))

    point = now.positions[rows[0]] + offset
    home = int(now.membership[rows[0]])
    whole = np.array_equal(np.sort(rows), now.members(home))
    group = islands.island_at(now.positions, now.membership, point, home if whole else None)
    if group is None and whole:
        wanted = now.positions + np.outer(now.membership == home, offset)
        centres = islands.centres_of(wanted, now.membership)
        positions = islands.lay_out(
            collection.table,
            now.membership,
            centres,
            wanted,
            unchanged=frozenset(centres),
            anchored=home,
        )
        return replace(now, positions=positions)
    return put(collection, now, rows, group, point)


def put(
    collection: Collection,
    now: Arrangement,
    rows: np.ndarray,
    group: int | None,
    point: np.ndarray | None = None,
) -> Arrangement:
    """Make `rows` examples of a group, or with None of a new one. Among islands, others follow."""
    known = dict(now.groups)
    if group is None:
        group = _add(known, _group_round(collection, int(rows[0]), known))
    elif group not in known:
        raise VolexploreError("That group is no longer there.")
    known[group] = replace(known[group], automatic=False)
    taught = _with_examples(replace(now, groups=known), rows, group)
    if now.method != ISLANDS:
        return _without_empty_groups(
            replace(taught, membership=np.where(taught.placed, taught.examples, now.membership))
        )
    if point is None:
        point = now.positions[now.members(group) if group in now.groups else rows].mean(axis=0)
    return _regrouped(collection, now, taught, (rows, point))


def add_seeds(collection: Collection, now: Arrangement, rows: Iterable[int]) -> Arrangement:
    """Each row starts a group, and automatic seeds that are unlike the user's take up the rest."""
    seeds = {group.seed for group in now.groups.values()}
    fresh = [int(row) for row in dict.fromkeys(rows) if row not in seeds]
    if not fresh:
        return now
    known = {number: group for number, group in now.groups.items() if not group.automatic}
    taught = replace(
        now,
        groups=known,
        examples=np.where(np.isin(now.examples, list(known)), now.examples, NO_GROUP),
    )
    for row in fresh:
        number = _add(known, _group_round(collection, row, known))
        taught = _with_examples(taught, np.array([row]), number)

    examples = taught.examples.copy()
    given = np.flatnonzero(examples != NO_GROUP)
    for hints in automatic_seeds(collection.table, usual_count(len(collection)), unlike=given):
        examples[hints] = _add(known, Group(_unused("Other", known), automatic=True))
    # The numbers of the automatic groups have been given out again.
    stayed = [number for number, group in now.groups.items() if not group.automatic]
    before = replace(
        now, membership=np.where(np.isin(now.membership, stayed), now.membership, NO_GROUP)
    )
    return _regrouped(collection, before, replace(taught, groups=known, examples=examples))


def dissolve(collection: Collection, now: Arrangement, group: int) -> Arrangement:
    """Its items go to the groups that they are most like."""
    kept = (now.examples != group) & (now.examples != NO_GROUP)
    if not kept.any():
        raise VolexploreError("The last group cannot be dissolved.")
    taught = replace(now, examples=np.where(kept, now.examples, NO_GROUP), placed=now.placed & kept)
    return _regrouped(collection, now, taught)


def rename(now: Arrangement, group: int, name: str) -> Arrangement:
    name = readable(name)
    if not name:
        raise VolexploreError("A group needs a name.")
    if any(other.name == name for number, other in now.groups.items() if number != group):
        raise VolexploreError(f"There is already a group named {name!r}.")
    return _changed(now, group, name=name)


def make_playlist(now: Arrangement, group: int, wanted: bool) -> Arrangement:
    return _changed(now, group, playlist=wanted)


def take_in(collection: Collection, now: Arrangement) -> Arrangement:
    """Give the items that are in no group one, and among islands a place."""
    new = now.membership == NO_GROUP
    likeliest = regroup(collection.aspects, now.examples, now.placed)
    return _settled(
        collection, now, replace(now, membership=np.where(new, likeliest, now.membership))
    )


def _regrouped(
    collection: Collection,
    before: Arrangement,
    taught: Arrangement,
    dropped: tuple[np.ndarray, np.ndarray] | None = None,
) -> Arrangement:
    membership = regroup(collection.aspects, taught.examples, taught.placed)
    return _settled(collection, before, replace(taught, membership=membership), dropped)


def _settled(
    collection: Collection,
    before: Arrangement,
    after: Arrangement,
    dropped: tuple[np.ndarray, np.ndarray] | None = None,
) -> Arrangement:
    """`after` with the positions that suit its groups. `dropped` is some rows and their place."""
    after = _without_empty_groups(after)
    if after.method != ISLANDS:
        return after
    centres = islands.centres_of(before.positions, after.membership)
    centres |= islands.centres_of(before.positions, before.membership)
    moved = after.membership != before.membership
    wanted = np.where(moved[:, None], np.nan, before.positions)
    changed = {*before.membership[moved].tolist(), *after.membership[moved].tolist()}
    target = None
    if dropped is not None:
        rows, point = dropped
        target = int(after.membership[rows[0]])
        changed.add(target)
        if target not in before.groups:
            centres[target] = point
        _bring(collection.table, after, wanted, rows, point)
    positions = islands.lay_out(
        collection.table,
        after.membership,
        centres,
        wanted,
        unchanged=frozenset(after.groups) - changed,
        anchored=target,
    )
    return replace(after, positions=positions)


def _bring(
    table: np.ndarray, after: Arrangement, wanted: np.ndarray, rows: np.ndarray, point: np.ndarray
) -> None:
    """Gather `rows` round `point` in `wanted`, and draw their like on that island towards them."""
    spread = after.positions[rows] - after.positions[rows].mean(axis=0)
    wanted[rows] = point + spread * min(
        1, islands.radius_of(len(rows)) / (np.abs(spread).max() or 1)
    )
    others = np.flatnonzero((after.membership == after.membership[rows[0]]) & ~after.placed)
    gaps = np.linalg.norm(table[others] - table[rows].mean(axis=0), axis=1)
    near = others[np.argsort(gaps)[: min(_FOLLOWERS, len(others) // 4)]]
    wanted[near] += np.linspace(0.8, 0.3, len(near))[:, None] * (point - wanted[near])


def _with_examples(now: Arrangement, rows: np.ndarray, group: int) -> Arrangement:
    examples = now.examples.copy()
    examples[rows] = group
    placed = now.placed.copy()
    placed[rows] = True
    return replace(now, examples=examples, placed=placed)


def _without_empty_groups(now: Arrangement) -> Arrangement:
    """Also without the seeds that have left their groups."""
    filled = np.unique(now.membership).tolist()
    known = {
        number: group
        if group.seed is None or now.membership[group.seed] == number
        else replace(group, seed=None)
        for number, group in now.groups.items()
        if number in filled
    }
    examples = np.where(np.isin(now.examples, filled), now.examples, NO_GROUP)
    return replace(now, groups=known, examples=examples)


def _changed(now: Arrangement, group: int, **changes: object) -> Arrangement:
    old = now.groups.get(group)
    if old is None or replace(old, **changes) == old:  # type: ignore[arg-type]
        return now
    return replace(now, groups={**now.groups, group: replace(old, automatic=False, **changes)})  # type: ignore[arg-type]


def _group_round(collection: Collection, seed: int, known: Mapping[int, Group]) -> Group:
    """Among tracks it is a playlist, named after its seed."""
    if collection.kind != "music":
        return Group(_unused("Group", known), seed=seed)
    title = collection.titles[seed] or "Playlist"
    is_taken = any(group.name == title for group in known.values())
    return Group(_unused(title, known) if is_taken else title, playlist=True, seed=seed)


def _add(known: dict[int, Group], group: Group) -> int:
    if len(known) >= MOST_GROUPS:
        raise VolexploreError(f"There can be at most {MOST_GROUPS} groups.")
    number = next(number for number in count() if number not in known)
    known[number] = group
    return number


def _unused(word: str, known: Mapping[int, Group]) -> str:
    taken = {group.name for group in known.values()}
    return next(name for number in count(1) if (name := f"{word} {number}") not in taken)
