import locale
import os

import pytest
from hypothesis import settings

import volexplore as vx
from volexplore import samples

os.environ.setdefault("QT_API", "pyside6")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_user_folders(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "state"))
    monkeypatch.setenv("VOLEXPLORE_CACHE_MB", "0")


@pytest.fixture(autouse=True)
def _same_locale():
    """The VTK readers and writers with which tests make their files can leave text as ASCII."""
    before = locale.setlocale(locale.LC_CTYPE)
    yield
    locale.setlocale(locale.LC_CTYPE, before)


@pytest.fixture(scope="session")
def head():
    return samples.phantom(32)


@pytest.fixture(scope="session")
def truth():
    return samples.phantom_truth(32)


@pytest.fixture
def head_file(head, tmp_path):
    from volexplore.io import save_volume

    save_volume(tmp_path / "head.nii.gz", head)
    return tmp_path / "head.nii.gz"


@pytest.fixture
def found(head):
    """A quick exploration, for tests that do not look at the layout's quality."""
    return vx.explore(head, method="plmp")
