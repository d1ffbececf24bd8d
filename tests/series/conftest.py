import pytest

from tests.series import shapes
from volexplore.io import save_volume


@pytest.fixture
def run(tmp_path):
    """run.pvd, with run_0000.vti and so on beside it."""
    (tmp_path / "in").mkdir()
    save_volume(tmp_path / "in/run.pvd", shapes.series())
    return tmp_path / "in/run.pvd"


@pytest.fixture
def damaged(run):
    """Frame 0 has another shape, frame 2 is missing, and frame 4 is cut off."""
    odd = shapes.series()[0]
    odd.data = odd.data[:, :-3]
    save_volume(run.with_name("run_0000.vti"), odd)
    run.with_name("run_0002.vti").unlink()
    cut = run.with_name("run_0004.vti")
    cut.write_bytes(cut.read_bytes()[:5000])
    return run
