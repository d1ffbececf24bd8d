import csv
import json
import os
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from PIL import Image

import volexplore as vx
from tests.helpers import dice, marks_of
from volexplore import samples
from volexplore.cli import main
from volexplore.projection import LAMP


def run(*arguments):
    return main([str(argument) for argument in arguments])


def labels_in(path):
    return np.asarray(nib.load(path).dataobj)


def test_segment_equals_the_python_interface(head_file, tmp_path, capsys):
    out, picture, recipe = (tmp_path / name for name in ("out.nii.gz", "out.png", "out.recipe"))
    assert (
        run(
            "segment",
            head_file,
            "-o",
            out,
            "--clusters",
            4,
            "--picture",
            picture,
            "--recipe",
            recipe,
        )
        == 0
    )
    found = vx.explore(vx.load(head_file))
    found.cluster(4)
    np.testing.assert_array_equal(labels_in(out), found.labels)
    np.testing.assert_array_equal(nib.load(out).affine, nib.load(head_file).affine)
    assert np.asarray(Image.open(picture)).std() > 20 and len(vx.open_recipe(recipe).segments) == 4
    said = capsys.readouterr()
    assert "Left out" in said.err and not said.out


def test_segment_learns_from_scribbles_within_a_mask(head_file, head, truth, tmp_path):
    marks, mask, out = (tmp_path / name for name in ("marks.nii", "mask.nii", "out.nii"))
    nib.save(
        nib.Nifti1Image(marks_of(truth, truth > 2, {4: (3, 4, 6), 9: (5,)}, 90), head.affine), marks
    )
    nib.save(nib.Nifti1Image((truth > 2).astype("f4"), head.affine), mask)
    assert (
        run(
            "segment",
            head_file,
            "-o",
            out,
            "--scribbles",
            marks,
            "--mask",
            mask,
            "--method",
            "plmp",
            "--elements",
            "blocks",
        )
        == 0
    )
    np.testing.assert_array_equal(labels_in(out) > 0, truth > 2)
    assert dice(labels_in(out) == 9, truth == 5) > 0.9


def test_project_takes_tables_and_volumes(head_file, tmp_path):
    table = np.random.default_rng(0).normal(size=(60, 4))
    np.save(tmp_path / "table.npy", table)
    (tmp_path / "table.csv").write_text(
        "id;a;b;c;d\n"
        + "".join(
            f"r{n};{';'.join(map(str, row))}\n".replace(".", ",") for n, row in enumerate(table)
        )
    )
    for name, out in (("table.npy", "a.npy"), ("table.csv", "b.csv")):
        assert (
            run(
                "project",
                tmp_path / name,
                "-o",
                tmp_path / out,
                "--method",
                "lamp",
                "--option",
                "n_controls=12",
            )
            == 0
        )
    expected = LAMP(n_controls=12, random_state=0).fit_transform(table)
    np.testing.assert_allclose(np.load(tmp_path / "a.npy"), expected)
    with (tmp_path / "b.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert rows[7]["name"] == "r7" and float(rows[7]["y"]) == pytest.approx(
        expected[7, 1], abs=1e-4
    )
    assert (
        run("project", head_file, "-o", tmp_path / "c.npy", "--mask", "none", "--method", "plmp")
        == 0
    )
    assert np.load(tmp_path / "c.npy").shape == (32 * 37 * 32, 2)


def test_info_tells_people_and_programs(head_file, capsys):
    assert run("info", head_file) == 0
    assert "32 x 37 x 32" in capsys.readouterr().out
    assert run("info", head_file, "--json") == 0
    assert json.loads(capsys.readouterr().out)["spacing"] == [6, 6, 6]


@pytest.mark.parametrize("command", ["segment", "project", "info"])
@pytest.mark.parametrize("length", [None, 0, 3000], ids=["missing", "empty", "cut off"])
def test_a_bad_file_gets_one_line_and_no_output(head_file, tmp_path, capsys, command, length):
    bad = tmp_path / "bad.nii.gz"
    if length is not None:
        bad.write_bytes(head_file.read_bytes()[:length])
    options = {
        "segment": ["-o", tmp_path / "out.nii", "--clusters", 2],
        "project": ["-o", tmp_path / "out.csv"],
        "info": [],
    }
    assert run(command, bad, *options[command]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "bad.nii.gz" in line and not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    "options",
    [
        ["-o", "head.nii.gz"],
        ["-o", "out.xyz"],
        ["-o", "out.nii", "--picture", "no/p.png"],
        ["-o", "out.nii", "--method", "x"],
        ["-o", "out.nii", "--mask", "no.nii"],
    ],
)
def test_a_bad_option_writes_nothing(head_file, options, monkeypatch):
    monkeypatch.chdir(head_file.parent)
    before = head_file.read_bytes()
    assert run("segment", head_file, "--clusters", 2, *options) == 1
    assert list(head_file.parent.iterdir()) == [head_file] and head_file.read_bytes() == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["segment", "a.nii"],
        ["segment", "a.nii", "-o", "b.nii", "--clusters", "0"],
        ["--colour"],
        ["demo", "moon"],
        ["apply", "r", "a", "-o", "d", "--workers", "2", "--scheduler", "x"],
    ],
)
def test_bad_usage_is_status_2(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_without_a_display_the_demo_writes_files_and_the_window_gives_advice(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("volexplore.cli.commands.has_display", lambda: False)
    monkeypatch.chdir(tmp_path)
    assert run("demo", "phantom") == 0
    assert labels_in(tmp_path / "volexplore-demo/phantom-labels.nii.gz").max() == 6
    assert run() == 1 and "needs a display" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="X11 only")
def test_a_display_that_is_not_there_gets_advice_and_no_abort(tmp_path):
    environment = {**os.environ, "DISPLAY": str(tmp_path / "none"), "QT_QPA_PLATFORM": "xcb"}
    result = subprocess.run(
        [sys.executable, "-m", "volexplore"],
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 1 and "libxcb-cursor0" in result.stderr


@pytest.mark.skipif("brain" not in samples.available(), reason="needs the extra 'samples'")
def test_three_clusters_of_the_brain_find_its_white_matter(tmp_path):
    (t1,) = samples.brain().source.paths
    assert run("segment", t1, "-o", tmp_path / "out.nii", "--clusters", 3) == 0
    white = labels_in(t1.with_name(t1.name.replace("_t1_", "_wm_"))) > 127
    assert dice(labels_in(tmp_path / "out.nii") == 3, white) > 0.8
