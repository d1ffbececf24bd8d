import warnings

import pytest

from volexplore.errors import VolexploreWarning


@pytest.fixture(autouse=True)
def _quiet_notices():
    """Tests that care about a notice look for it themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VolexploreWarning)
        yield
