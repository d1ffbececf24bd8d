"""The public evaluation data, which `make data` fetches. Tests that need it skip without it."""

import pytest

from benchmarks.data import DATA, is_complete

__all__ = ["DATA", "needs_shared_data"]

needs_shared_data = pytest.mark.skipif(not is_complete(), reason="no evaluation data")
