"""The measures and the scripted user on known geometry, and fetching from a folder of our own."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import data, measures, scripted_user, structures
from benchmarks.data import __main__ as command
from benchmarks.data.fetching import gather

SOURCE = data.Source("someone/scans", "1234", "CC0", "Someone")
FILE = data.PublicFile("truth/a.raw", SOURCE, "in/a #1.raw", hashlib.sha256(b"scan").hexdigest())


def test_a_turned_copy_is_a_perfect_layout_and_a_shuffled_one_is_not():
    rng = np.random.default_rng(0)
    table = rng.random((6000, 2))
    turned = 3 * table @ [[0.6, 0.8], [-0.8, 0.6]]
    shuffled = rng.permutation(table)
    for kept in (measures.neighbours_kept, measures.nearest_kept):
        assert kept(table, turned) == 1
        assert kept(table, shuffled) < 0.02
    assert measures.stress(table, turned) < 1e-12 < 0.2 < measures.stress(table, shuffled)


def test_a_crack_is_a_false_gap_and_one_lasso_takes_one_of_two_strips():
    points = np.random.default_rng(0).random((400_000, 2))
    from_middle = np.abs(points[:, 0] - 0.5)
    assert measures.false_gaps(points) < 0.001
    assert measures.false_gaps(points[from_middle > 0.0125]) == pytest.approx(0.025, abs=0.01)
    assert measures.lasso_dice(points, from_middle > 0.25) == pytest.approx(2 / 3, abs=0.01)


def test_the_scripted_user_swipes_through_the_largest_mistake():
    target = np.linalg.norm(np.moveaxis(np.indices((24, 24, 24)), 0, -1) - 8, axis=-1) < 5.9
    marks = np.zeros(target.shape, np.uint8)
    scripted_user.add_stroke(marks, target, marks > 0, (1, 1, 1))
    assert marks[8, 8, 8] == scripted_user.INSIDE and target[marks > 0].all()
    too_much = target.copy()
    too_much[16:, 16:, 20] = True
    scripted_user.add_stroke(marks, target, too_much, (1, 1, 1))
    outside = marks == scripted_user.OUTSIDE
    assert outside.sum() == outside[16:, 16:, 20].sum() > 3


def test_every_file_of_a_case_is_listed_with_its_terms():
    files = {file.name: file for file in data.public_files()}
    assert all(file.source.licence and file.source.credit for file in files.values())
    assert sum(len(case.structures) for case in structures.CASES.values()) == 25
    for case in structures.CASES.values():
        for name in (*case.channel_files, case.label_file):
            assert f"truth/{case.folder}/{name}" in files


def test_fetching_keeps_only_what_has_the_right_checksum(tmp_path):
    served = tmp_path / "host/someone/scans/raw/1234/in/a #1.raw"
    served.parent.mkdir(parents=True)
    served.write_bytes(b"scan")
    target = tmp_path / "data"
    host = (tmp_path / "host").as_uri()
    files = [replace(FILE, name="changed", sha256="0"), replace(FILE, name="gone", path="b"), FILE]
    changed, gone, right = (fault for _, fault in gather(files, target, host=host))
    assert "checksum" in changed and gone and right is None
    assert [path.name for path in target.rglob("*") if path.is_file()] == ["a.raw"]

    (target / FILE.name).write_bytes(b"damaged")
    assert list(gather([FILE], target, host=host)) == [(FILE, None)]
    assert (target / FILE.name).read_bytes() == b"scan"
    served.unlink()
    assert list(gather([FILE], target, host=host)) == [(FILE, None)]


def test_the_command_copies_from_a_folder_and_names_what_is_missing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "public_files", lambda: [FILE, replace(FILE, name="photos/b")])
    (tmp_path / "copy/truth").mkdir(parents=True)
    (tmp_path / "copy" / FILE.name).write_bytes(b"scan")
    arguments = ["--from", str(tmp_path / "copy"), "--to", str(tmp_path / "data")]
    assert command.main(["truth", *arguments]) == 0
    assert (tmp_path / "data" / FILE.name).read_bytes() == b"scan"
    assert "Licence: CC0" in (tmp_path / "data/CREDITS.txt").read_text()
    assert command.main(arguments) == 1
    assert capsys.readouterr().err.startswith("photos/b: ")
