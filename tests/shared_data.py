"""Public evaluation data that may lie beside the checkout. Tests that need it skip without it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"

needs_shared_data = pytest.mark.skipif(not DATA.is_dir(), reason="no evaluation data")
