"""Whatever is passed to a public callable, a failure is a `VolexploreError` that names its cause."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import volexplore as vx
from tests import public_calls
from tests.public_calls import METHODS, exploration, named_parameters, stray_errors, table, volume
from volexplore import io, projection

CALLS = public_calls.calls()
EXPLORING = [name for name in named_parameters(vx.explore) if name not in ("volume", "progress")]
PASSED_ON = {
    "Exploration.reproject": EXPLORING,
    "Exploration.drill_down": EXPLORING,
    "load_series": named_parameters(vx.load)[1:],
    "io.load_segmentation": named_parameters(vx.load)[1:],
    "projection.Projection.fit_transform": ["control_indices", "control_positions", "progress"],
}
# Tried in tests/gui; the same function as `load`; and those that only volexplore or a plugin calls.
NOT_IN_THE_TABLE = ("view", "qt.", "io.load(", "ChoiceNeeded", "features.FeatureSet")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", vx.VolexploreWarning)
        patch.chdir(folder)
        public_calls.write_inputs()
    return folder


def test_the_table_has_every_public_callable_that_takes_arguments():
    pinned = Path(__file__).with_name("interface.txt").read_text()
    lines = re.findall(r"^volexplore\.(\S+\((?!\)|self\)).*)", pinned, re.MULTILINE)
    names = {line.partition("(")[0] for line in lines if not line.startswith(NOT_IN_THE_TABLE)}
    inherited = rf"\.({'|'.join(METHODS)})\.(?=(fit|fit_transform|transform|steer)$)"
    assert {re.sub(inherited, ".Projection.", name) for name in names} == set(CALLS)


@pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")
@pytest.mark.parametrize("name", CALLS)
def test_no_wrong_argument_gives_a_stray_error(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    # `main(None)` reads these, and with none it would open the window and wait.
    monkeypatch.setattr("sys.argv", ["volexplore", "info", "volume.nii"])
    strays = stray_errors(*CALLS[name], PASSED_ON.get(name, ()))
    assert not strays, "\n".join(strays)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exploration().export(None), "Exploration.export: path takes a path, not None."),
        (lambda: vx.open_project(3), "open_project: path takes a path, not 3."),
        (lambda: vx.explore(volume(), progress=True), "progress takes a Progress or None, not True"),
        (lambda: vx.explore(volume(), feature="values"), "Its arguments are volume, features,"),
        (lambda: vx.Progress(on_step="print"), "on_step takes a function or None, not 'print'."),
        (lambda: vx.Volume(np.ones((2, 2)), notices=3), "a list (each item text), not 3."),
        (lambda: io.save_volume("a.nii", np.ones((2, 3))), "not an array of float64 with the shape"),
        (lambda: exploration().select_points([[1], [2, 3]]), "rows takes an array of numbers"),
        (lambda: projection.PLSP([]).fit(table()), "preserve takes 'neighbours' or 'distances'"),
        (lambda: exploration().reproject(method="lamp", method_options=3), "takes a mapping"),
        (lambda: io.load_segmentation("labels.nii", None), "volume takes a Volume, not None."),
        # These raised a bare TypeError in the first release.
        (lambda: exploration().select_stroke([(0, 0)], "wide"), "radius takes a number"),
        (lambda: exploration().update_segment(1, opacity="half"), "An opacity lies between"),
        (lambda: exploration().select_points([0], mode=["add"]), "mode"),
        (lambda: exploration().go_back(None), "None"),
    ],
)  # fmt: skip
def test_an_argument_of_the_wrong_kind_is_named_and_caught_in_any_way(
    call, message, folder, monkeypatch
):
    monkeypatch.chdir(folder)
    with pytest.raises(vx.VolexploreError, match=re.escape(message)) as raised:
        call()
    assert isinstance(raised.value, TypeError)
    assert isinstance(raised.value, ValueError)


def test_a_failure_with_good_arguments_is_not_blamed_on_them():
    def broken(stage, fraction):
        raise TypeError("the caller's own")

    with pytest.raises(TypeError, match="the caller's own") as raised:
        exploration().reproject(features="gradient", progress=vx.Progress(broken))
    assert not isinstance(raised.value, vx.VolexploreError)


def test_an_argument_that_only_behaves_like_the_right_kind_is_still_taken():
    made = exploration()
    made.add_segment("three", deselect="yes")
    assert not made.selected.any()


def test_a_warning_points_to_the_callers_line(folder):
    with pytest.warns(vx.VolexploreWarning) as caught:
        vx.load(folder / "table.npy")
    assert {warning.filename for warning in caught} == {__file__}
