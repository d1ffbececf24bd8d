"""The public callables that need a display refuse wrong arguments as the others do."""

from pathlib import Path

import pytest

import volexplore as vx
from tests.public_calls import WRONG, stray_errors, table, volume

SCATTER_CALLS = {
    "fit": {},
    "locate": {"point": (0, 0)},
    "show_cards": {"card_of": str},
    "show_points": {"positions": table()[:, :2]},
}


@pytest.fixture
def scatter(qtbot):
    from volexplore.qt import SteerableScatter

    widget = SteerableScatter()
    qtbot.addWidget(widget)
    widget.show_points(table()[:, :2])
    return widget


@pytest.mark.parametrize("name", SCATTER_CALLS)
def test_the_scatter_gives_no_stray_error(scatter, name):
    assert not stray_errors(lambda: getattr(scatter, name), SCATTER_CALLS[name])


def test_the_scatter_refuses_a_wrong_parent_selection_or_source_of_cards(scatter):
    for wrong in WRONG[1:]:
        with pytest.raises(vx.VolexploreError):
            type(scatter)(wrong)
        with pytest.raises(vx.VolexploreError):
            scatter.selection = wrong
        with pytest.raises(vx.VolexploreError):
            scatter.show_cards(wrong)


def test_view_refuses_before_it_opens_a_window(qapp):
    for data in (None, object(), -3, [[1], [2, 3]], Path("missing.nii")):
        with pytest.raises(vx.VolexploreError):
            vx.view(data, block=False)
    for option in ("progress", "features", "method_options", "mask", "no_such_option"):
        with pytest.raises(vx.VolexploreError):
            vx.view(volume(), block=False, **{option: object()})
