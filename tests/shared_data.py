"""Real measurements, which are kept beside the checkout because of their terms."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

KABASAN = "failures/kabasan-1hz.csv"
KABASAN_FAILURE_S = 24627.5


def shared_data(name):
    """The path of a data set; skips the test where it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}, which is not distributed with the project")
    return path
