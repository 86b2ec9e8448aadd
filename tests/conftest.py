import gc

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.servers", "tests.commands", "tests.timeline")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As the daemon does. Looking through all the libraries for cycles slows every test."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


@pytest.fixture
def broker(tmp_path):
    from tests.servers import Mosquitto

    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    """Shared: each test keeps to a database of its own."""
    from tests.servers import InfluxDb

    with InfluxDb(tmp_path_factory.mktemp("influxdb")) as server:
        yield server
