import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote_to_bytes, urlparse

import numpy as np
import pytest
from volexplore_collections import edits, exporting, saving
from volexplore_collections.arrangement import Drag
from volexplore_collections.cli import main
from volexplore_collections.opening import Request, open_request

from volexplore import Progress, VolexploreError


def run(*arguments):
    return main([str(argument) for argument in arguments])


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def entries_of(playlist):
    """As a player reads it: a line is a comment or a track."""
    lines = playlist.read_text("utf-8").splitlines()
    assert lines[0] == "#EXTM3U"
    tracks = [line for line in lines if not line.startswith("#")]
    assert len(tracks) == sum(line.startswith("#EXTINF:") for line in lines)
    return [
        Path(os.fsdecode(unquote_to_bytes(urlparse(line).path)))
        if line.startswith("file:")
        else (playlist.parent / line).resolve()
        for line in tracks
    ]


def test_with_an_output_no_window_opens(music, tmp_path):
    script = (
        "import sys; from volexplore_collections.cli import main;"
        "sys.exit(main() or 'PySide6' in sys.modules)"
    )
    command = [sys.executable, "-c", script, music, "-o", tmp_path / "layout.csv"]
    subprocess.run(command, check=True, env={**os.environ, "DISPLAY": ""})
    rows = rows_of(tmp_path / "layout.csv")
    assert sorted(row["item"] for row in rows) == sorted(file.name for file in music.iterdir())
    assert len({(float(row["x"]), float(row["y"])) for row in rows}) == 12


@pytest.mark.parametrize("option", ["--copies", "--links"])
def test_folders_hold_every_picture_and_the_originals_stay(pictures, tmp_path, option, capsys):
    before = contents(pictures)
    assert run(pictures, "-o", tmp_path / "t.csv", option, tmp_path / "out") == 0
    exported = contents(tmp_path / "out")
    assert sorted((file.parent.name, data) for file, data in exported.items()) == sorted(
        (row["group"], before[pictures / row["item"]]) for row in rows_of(tmp_path / "t.csv")
    )
    assert {file.is_symlink() for file in exported} == {option == "--links"}
    assert run(pictures, option, tmp_path / "out") == run(pictures, option, pictures / "in") == 1
    assert run(pictures, "-o", pictures / "discs/0.jpg") == 1
    assert "empty folder" in capsys.readouterr().err
    assert contents(pictures) == before and contents(tmp_path / "out") == exported


def test_the_second_opening_is_the_same_without_laying_out(music, monkeypatch):
    first = open_request(Request(music), Progress())[1]
    with monkeypatch.context() as patch:
        patch.delattr(edits, "start")
        second = open_request(Request(music), Progress())[1]
    np.testing.assert_equal(vars(second), vars(first))
    assert (
        len(open_request(Request(music, groups=3), Progress())[1].groups) == 3 > len(first.groups)
    )


def test_a_groups_name_stays_text(music, tmp_path):
    collection, now = open_request(Request(music, groups=3), Progress())
    for number, name in enumerate(("../=a", "..\\=A", "=1+1")):
        now = edits.rename(now, number, name)
    exporting.export_folders(collection, now, tmp_path / "out")
    assert sorted(one.name for one in (tmp_path / "out").iterdir()) == ["=1+1", "_=A (2)", "_=a"]
    exporting.export_table(collection, now, tmp_path / "t.csv")
    assert "'=1+1" in {row["group"] for row in rows_of(tmp_path / "t.csv")}


def test_several_playlists_are_built_at_once(music, tmp_path):
    (tmp_path / "hum 1.m3u8").write_text("#EXTM3U\nmine.mp3\n")
    for _ in ("written", "replaced"):
        assert run(music, "--seed", "hum 1", "--seed", "beat 3.mp3", "--playlists", tmp_path) == 0
    assert len(list(tmp_path.iterdir())) == 3 and "mine" in (tmp_path / "hum 1.m3u8").read_text()
    for name, seed in (("hum 1 (2)", "hum 1.flac"), ("beat 3", "beat 3.mp3")):
        tracks = entries_of(tmp_path / f"{name}.m3u8")
        assert tracks[0].name == seed and set(tracks) == set(music.glob(f"{name.split()[0]}*"))


@pytest.mark.skipif(sys.platform != "linux", reason="others have no such file names")
def test_line_breaks_and_odd_names_stay_one_entry(music, tmp_path):
    names = ["two\nlines.wav", "#1.wav", os.fsdecode(b"caf\xe9.wav"), "a\u2028b.wav"]
    for name in names:
        shutil.copy(music / "hum 0.wav", tmp_path / name)
    collection, now = open_request(Request(tmp_path, seeds=("#1",)), Progress())
    now = edits.put(collection, now, np.arange(4), now.membership[0])
    titled = replace(collection, titles=["one\r\n/etc/two.mp3"] * 4)
    (playlist,) = exporting.export_playlists(titled, now, tmp_path)
    assert sorted(entries_of(playlist)) == sorted(tmp_path / name for name in names)
    saving.save(collection, now, tmp_path / "a.arrangement")
    assert run(tmp_path / "a.arrangement", "-o", tmp_path / "t.csv") == 0
    assert [row["placed_by_hand"] for row in rows_of(tmp_path / "t.csv")] == ["1"] * 4


@pytest.fixture
def saved(music, tmp_path):
    shutil.copytree(music, tmp_path / "home/music")
    path = tmp_path / "home/mine.arrangement"
    assert run(tmp_path / "home/music", "--seed", "hum 0", "--save", path) == 0
    return path


@pytest.mark.parametrize("method", ["groups", "plp", "lamp"])
def test_an_arrangement_comes_back_and_goes_on_alike(saved, method):
    collection, now = open_request(Request(saved, method=method), Progress())
    now = edits.drop(collection, now, Drag(np.array([1, 0]), np.array([30.0, 0])))
    saving.save(collection, now, saved)
    back = open_request(Request(saved), Progress())[1]
    drag = Drag(np.array([5]), np.array([0, 30.0]))
    for one, other in (
        (now, back),
        (edits.drop(collection, now, drag), edits.drop(collection, back, drag)),
    ):
        assert one.groups == other.groups
        np.testing.assert_array_equal(one.membership, other.membership)
        np.testing.assert_allclose(one.positions, other.positions, atol=1e-3)


def test_an_arrangement_outlives_a_move_and_changed_files(saved, tmp_path):
    home = saved.parent.rename(tmp_path / "moved")
    (home / "music/hum 2.ogg").rename(home / "music/new.ogg")
    collection, now = open_request(Request(home / saved.name), Progress())
    assert "1 new, 1 gone" in collection.notices[0] and np.isfinite(now.positions).all()
    assert now.groups[now.membership[collection.row_named("new")]].name == "hum 0"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"format": "other"}, "not an arrangement"),
        ({"groups": {}}, "not listed"),
        ({"method": "eval"}, "no method"),
        ({"items": {"hum 0.wav": {"x": float("nan"), "y": 0, "group": 0}}}, "damaged: items"),
        ({"items": {}}, "none of"),
        ({"source": "gone", "absolute_source": "gone"}, "no such folder"),
    ],
)
def test_a_damaged_arrangement_is_refused(saved, change, cause):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(VolexploreError, match=cause):
        open_request(Request(saved), Progress())


def test_a_table_gets_a_row_for_each_row_and_is_not_replaced(tmp_path):
    text = "name;a;b\n" + "".join(f"n{n};{n},5;{n % 4}\n" for n in range(20))
    (tmp_path / "in.csv").write_text(text)
    assert run(tmp_path / "in.csv", "--method", "lamp", "-o", tmp_path / "out.csv") == 0
    assert [row["item"] for row in rows_of(tmp_path / "out.csv")] == [f"n{n}" for n in range(20)]
    for option in ("-o", "--save", "--copies", "--playlists"):
        assert run(tmp_path / "in.csv", option, tmp_path / "in.csv") == 1
    assert (tmp_path / "in.csv").read_text() == text


def test_bad_input_gets_one_line(music, tmp_path, capsys):
    for arguments, cause in (
        ([tmp_path / "absent"], "no such folder"),
        ([tmp_path], "no pictures or tracks"),
        ([music / "hum 0.wav"], "give the folder"),
        ([music, "--seed", "whistle"], "no item has the name"),
        ([music, "--save", tmp_path / "a/b"], "does not exist"),
    ):
        assert run(*arguments, "-o", tmp_path / "t.csv") == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not list(tmp_path.iterdir())
