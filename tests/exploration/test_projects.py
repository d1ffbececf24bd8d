import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import volexplore as vx
from tests.helpers import half_plane, marks_of
from volexplore import samples
from volexplore.elements.bodies import choosing
from volexplore.exploration import answers, edits
from volexplore.exploration.backstage import perform, state_of
from volexplore.features.choices import Choice
from volexplore.format2 import network
from volexplore.io import save_volume
from volexplore.networks import versions
from volexplore.recipes.steps import carry
from volexplore.storage.migrations import VERSION

FIXTURES = Path(__file__).parent.parent / "fixtures"
SHOWN = ("layout", "labels", "selection", "scribbles", "element_ids", "uncertainty", "mask")


def worked_on(volume, truth, **options):
    found = vx.explore(volume, **options)
    found.learn(marks_of(truth, found.mask, {1: (1, 2, 3, 4), 2: (5, 6)}))
    found.select_polygon(half_plane(found.layout))
    found.add_segment('fêmur "x"\n../=')
    found.clean(3, "keep_largest")
    found.update_segment(1, locked=True, visible=False, opacity=0.3)
    found.steer([5], (1, 1))
    found.view = {"cursor": [1, 2, 3]}
    return found


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"elements": "basins", "merge": 0.2},
        {"elements": "blocks"},
        {"elements": "sample"},
        {"method": "plp"},
        {"method": "pnield"},
        {"method": "sef"},
        {"method": "mdsteer", "method_options": {"progressive": True}},
    ],
    ids=str,
)
def test_a_project_opens_as_it_was_and_goes_on_alike(head_file, truth, tmp_path, options):
    found = worked_on(vx.load(head_file), truth, **options)
    assert found.modified
    found.save(tmp_path / "case.volx")
    opened = vx.open_project(tmp_path / "case.volx")
    assert not (found.modified or opened.modified)
    assert (opened.segments, opened.settings, opened.view) == (
        found.segments,
        found.settings,
        found.view,
    )
    for name in (*SHOWN, "features"):
        np.testing.assert_array_equal(getattr(opened, name), getattr(found, name))
    for step in (
        lambda f: f.steer([9], (0, 2)),
        vx.Exploration.reset_steering,
        vx.Exploration.drill_down,
    ):
        step(found), step(opened)
        np.testing.assert_array_equal(opened.layout, found.layout)
    opened.save(tmp_path / "case.volx")
    assert vx.open_project(tmp_path / "case.volx").depth == 1


def test_opening_computes_nothing(head, truth, tmp_path, monkeypatch):
    found = worked_on(head, truth, method="plmp")
    found.save(tmp_path / "case.volx")
    monkeypatch.setattr("volexplore.features.extraction.Extractor.rows", None)
    monkeypatch.setattr("volexplore.projection.Projection.fit", None)
    opened = vx.open_project(tmp_path / "case.volx")
    assert all(np.array_equal(getattr(opened, name), getattr(found, name)) for name in SHOWN)
    np.testing.assert_array_equal(opened.volume.data, head.data)


@pytest.fixture
def project(head_file, truth):
    worked_on(vx.load(head_file), truth, method="plmp").save(head_file.with_name("case.volx"))
    return head_file.with_name("case.volx")


@pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")
def test_a_project_moves_with_its_source_or_holds_it(project, head_file, tmp_path_factory):
    moved = shutil.copytree(project.parent, tmp_path_factory.mktemp("other") / "place")
    head_file.unlink()
    opened = vx.open_project(moved / project.name)
    opened.save(project, embed=True)
    shutil.rmtree(moved)
    assert vx.open_project(project).features.shape == opened.features.shape


def test_without_its_source_the_segments_can_still_be_exported(project, head_file, head):
    labels, elsewhere = (
        vx.open_project(project).labels,
        head_file.rename(head_file.with_name("renamed.nii.gz")),
    )
    with pytest.warns(vx.VolexploreWarning, match="head.nii.gz.*sources="):
        opened = vx.open_project(project)
    written = nib.load(opened.export(project.with_name("labels.nii"))[0])
    np.testing.assert_array_equal(written.dataobj, labels)
    np.testing.assert_allclose(written.affine, head.affine)
    with pytest.raises(vx.VolexploreError, match="needs the volume's values"):
        opened.learn()
    opened.save(project)
    assert not opened.has_source and vx.open_project(project, sources=[elsewhere]).has_source


def test_a_changed_source_is_reported(project, head_file):
    save_volume(head_file, samples.phantom(32, seed=1))
    with pytest.warns(vx.VolexploreWarning, match="head.nii.gz has changed"):
        vx.open_project(project)


def test_a_project_never_replaces_its_source(project, head_file):
    with pytest.raises(vx.VolexploreError, match="is an input"):
        vx.open_project(project).save(head_file)


def rewritten(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    document = json.loads(members["volexplore.json"])
    change(document, members)
    with zipfile.ZipFile(path, "w") as new:
        for name, content in {**members, "volexplore.json": json.dumps(document)}.items():
            new.writestr(name, content)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda p: rewritten(p, lambda d, _: d.update(version=VERSION + 1)),
            "newer volexplore.*Upgrade",
        ),
        (
            lambda p: rewritten(p, lambda d, _: d["project"].update(segments=[])),
            "segments do not match",
        ),
        (
            lambda p: rewritten(
                p, lambda _, m: m.update({"labels.npy": m["labels.npy"].replace(b"|u1", b"|O8")})
            ),
            "labels is object",
        ),
        (lambda p: p.write_bytes(p.read_bytes()[:5000]), "damaged"),
        (lambda p: p.write_bytes(b""), "empty"),
        (lambda p: shutil.copy(FIXTURES / "version1.recipe", p), "a recipe, not a project"),
        (Path.unlink, "No such file"),
    ],
)
def test_a_bad_project_is_named_with_its_cause(project, spoil, words):
    spoil(project)
    with pytest.raises(vx.VolexploreError, match=f"case.volx.*{words}"):
        vx.open_project(project)


def test_a_process_killed_in_mid_save_leaves_the_old_project(project):
    script = """
import sys, numpy, volexplore
found = volexplore.open_project(sys.argv[1])
found.delete_segment(2)
write = numpy.lib.format.write_array
def write_and_wait(*arguments, **options):
    write(*arguments, **options)
    print("saving", flush=True)
    sys.stdin.read()
numpy.lib.format.write_array = write_and_wait
found.save(sys.argv[1])
"""
    before = project.read_bytes()
    with subprocess.Popen(
        [sys.executable, "-c", script, project], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        assert child.stdout.readline() == b"saving\n"
        child.kill()
    assert project.read_bytes() == before


@pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")
def test_the_files_of_version_1_open_whole():
    """These fixtures are never written again: every later release has to read them."""
    expected, found = (
        np.load(FIXTURES / "version1.npz"),
        vx.open_project(FIXTURES / "version1.volx"),
    )
    for name in SHOWN:
        np.testing.assert_array_equal(getattr(found, name), expected[name])
    np.testing.assert_allclose(found.features, expected["features"], atol=1e-3)
    assert [(s.label, s.name, s.locked) for s in found.segments] == [
        (1, "Class 1", False),
        (2, "Class 2", True),
        (3, "fêmur", False),
    ]
    assert found.view == {"cursor": [8, 9, 8]} and found.depth == 1
    found.go_back()
    steered = found.layout
    found.reset_steering()
    assert found.elements == "basins" and not np.array_equal(found.layout, steered)
    applied = vx.open_recipe(FIXTURES / "version1.recipe").apply(found.volume)
    assert (
        applied.labels == expected["labels"]
    ).mean() > 0.999 and applied.segments == found.segments


@pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")
def test_the_files_of_version_2_open_whole(monkeypatch):
    """Never written again either. They hold their answers to strokes, and so need no model."""
    monkeypatch.setattr(answers, "answered", None)
    expected = np.load(FIXTURES / "version2.npz")
    found = vx.open_project(FIXTURES / "version2.volx")
    for name in SHOWN:
        np.testing.assert_array_equal(getattr(found, name), expected[name])
    np.testing.assert_allclose(found.features, expected["features"], atol=1e-3)
    assert [s.name for s in found.segments] == ["Class 1", "Class 2", "fêmur", "lasso", "body"]
    assert found.elements == "supervoxels" and found.view == {"cursor": [8, 9, 8]}
    structure = state_of(found).structure
    np.testing.assert_array_equal(structure.inside, expected["inside"])
    np.testing.assert_array_equal(structure.outside, expected["outside"])
    np.testing.assert_array_equal(structure.chances.values, expected["chances"])
    perform(found, edits.AdjustStructure(size=-1))
    assert found.selection[tuple(structure.inside.T)].all()
    applied = vx.open_recipe(FIXTURES / "version2.recipe").apply(found.volume)
    assert (applied.labels == expected["applied"]).mean() > 0.999
    assert applied.segments == found.segments[:4]


@pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")
def test_a_series_of_version_2_opens_whole():
    """With objects, a background class, a carried segment and a corrected frame."""
    expected = np.load(FIXTURES / "version2.npz")
    found = vx.open_project(FIXTURES / "version2-series.volx")
    assert found.frame == 1 and list(found.series.times) == [0, 0.5, 1]
    assert [s.name for s in found.segments if s.background] == ["rest"]
    for frame, labels in enumerate(expected["frame_labels"]):
        found.go_to_frame(frame)
        np.testing.assert_array_equal(found.volume.data[0], expected["frames"][frame])
        assert (found.labels != labels).sum() <= 0.01 * np.count_nonzero(labels)
    applied = vx.open_recipe(FIXTURES / "version2-series.recipe").apply(found.volume)
    np.testing.assert_array_equal(applied.labels, expected["applied_to_frame"])


def frames_unlike_version_2(found, order):
    """How many voxels differ from those that the release of format 2 gave, at worst."""
    expected = np.load(FIXTURES / "version2-noisy.npz")
    differences = []
    for frame in order:
        found.go_to_frame(frame)
        differences.append(np.count_nonzero(found.labels != expected["labels"][frame]))
        np.testing.assert_array_equal(found.scribbles, expected["marks"][frame])
        names = sorted(f"{segment.label} {segment.name}" for segment in found.segments)
        assert "|".join(names) == expected["segments"][frame]
    return max(differences)


def test_a_noisy_series_of_version_2_has_its_labels_for_good(tmp_path, monkeypatch):
    """With corrected, replaced and deleted outlines, and two kinds of object that come and go."""
    monkeypatch.setattr(carry, "carried", None)
    monkeypatch.setattr(versions, "STROKES", versions.STROKES + 1)
    found = vx.open_project(FIXTURES / "version2-noisy.volx")
    # Other processors round otherwise, which may tip a voxel or two.
    assert frames_unlike_version_2(found, [4]) <= 2
    found.save(tmp_path / "new.volx")
    opened = vx.open_project(tmp_path / "new.volx")
    assert frames_unlike_version_2(opened, [0, 6, 3, 1, 4, 2, 5]) <= 2 and not opened.modified
    opened.export(tmp_path / "table.csv", frames="all")
    events = (tmp_path / "table-events.csv").read_text().splitlines()
    assert sorted(events) == sorted(np.load(FIXTURES / "version2-noisy.npz")["events"])
    with pytest.warns(vx.VolexploreWarning, match="leaves out what is carried"):
        opened.save_recipe(tmp_path / "new.recipe")
    repeated = vx.open_recipe(tmp_path / "new.recipe").apply(opened.volume)
    assert sorted(s.object_of for s in repeated.segments) == sorted(
        s.object_of for s in opened.segments
    )


def test_editing_a_series_of_version_2_changes_no_other_frame(tmp_path):
    """The frame that it shows lies between others and the one from which its objects are numbered."""
    found = vx.open_project(FIXTURES / "version2-noisy.volx")
    assert found.frame == 5 and "cell 11" in [segment.name for segment in found.segments]
    found.paint("specks", found.labels > 0)
    assert (
        found.add_segment(empty=True).label
        not in np.load(FIXTURES / "version2-noisy.npz")["labels"]
    )
    found.undo()
    found.save(tmp_path / "new.volx")
    assert frames_unlike_version_2(vx.open_project(tmp_path / "new.volx"), [6, 4, 0]) <= 2


def test_the_noisy_series_would_notice_another_network(monkeypatch):
    weights = network._trained().weights
    monkeypatch.setitem(weights, "full/out/bias", weights["full/out/bias"] + 0.3)
    assert frames_unlike_version_2(vx.open_project(FIXTURES / "version2-noisy.volx"), [0]) > 10


@pytest.mark.parametrize("kind", ["volx", "recipe"])
def test_each_file_records_the_program_and_its_models(found, kind, tmp_path):
    found.cluster(2)
    (found.save if kind == "volx" else found.save_recipe)(tmp_path / "file")
    with zipfile.ZipFile(tmp_path / "file") as archive:
        document = json.loads(archive.read("volexplore.json"))
    assert document["program"] == vx.__version__ != "1.0.0"
    assert document["models"] == {"strokes": versions.STROKES, "bodies": versions.BODIES}


@pytest.mark.parametrize("version", [2, VERSION])
def test_pick_takes_the_same_in_a_saved_view_after_retuning(version, head, tmp_path, monkeypatch):
    def picks(found):
        taken = []
        for row in range(0, len(found.layout), len(found.layout) // 8):
            for widen in (-1, 0, 1):
                found.select_peak(found.layout[row], widen=widen)
                taken.append(found.selected)
        return np.array(taken)

    path = FIXTURES / "version2.volx"
    if version == VERSION:
        path = tmp_path / "bodies.volx"
        vx.explore(head, "bodies").save(path)
    before = picks(vx.open_project(path))
    retuned = choosing.Tuning(version=99, most_bodies=(2, 2, 2), size_power=(3, 3, 3), rung=4)
    monkeypatch.setattr(choosing, "TUNING", retuned)
    opened = vx.open_project(path)
    np.testing.assert_array_equal(picks(opened), before)
    space = state_of(opened).stage.space
    assert len(choosing.choose_bodies(space.hierarchy, space.sizes(), 0, tuning=retuned)) < len(
        space.bodies
    )


def test_tissues_are_computed_as_saved_work_expects():
    """On a slab that is long enough for the widest means."""
    expected = np.load(FIXTURES / "version2.npz")
    slab = vx.Volume(expected["slab"], np.diag([1, 1, 2.5, 1]))
    found = vx.explore(slab, [Choice(name="tissues", version=1)], method="plmp", mask=None)
    np.testing.assert_allclose(found.features[::41], expected["slab_tissues"], atol=1e-3)
