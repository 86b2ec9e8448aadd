"""A release of paho or aiomqtt that changes a private part is found out, and named."""

import paho.mqtt.client as paho
import pytest

from daemon.errors import OperationError
from daemon.links.mqtt.intake import Intake
from daemon.links.mqtt.proof import find_flaw
from tests.commands import in_process
from tests.inside import Inside
from tests.receivers import HttpReceiver
from tests.servers import eventually
from tests.sites import contact, sensor, subscription


async def test_the_pinned_libraries_pass():
    assert await find_flaw() is None


async def test_a_library_that_acknowledges_by_itself_is_found_out(monkeypatch):
    def sift_and_acknowledge(intake, chunk):
        intake._client._send_puback(7)
        return sift(intake, chunk)

    sift = Intake._sift
    monkeypatch.setattr(Intake, "_sift", sift_and_acknowledge)
    assert "acknowledged before it is stored" in await find_flaw()


async def test_a_library_that_cannot_publish_is_found_out(monkeypatch):
    def only_once(client):
        monkeypatch.delattr(paho.Client, "_mid_generate")
        return 1

    monkeypatch.setattr(paho.Client, "_mid_generate", only_once)
    assert "cannot publish" in await find_flaw()


def test_check_fails_and_the_daemon_tells_its_contacts(tmp_path, broker, monkeypatch):
    monkeypatch.delattr(paho.Client, "_create_socket")
    with HttpReceiver() as hook:
        tables = sensor("a") + contact("hook", "webhook", f'url = "{hook.url}"')
        daemon = Inside(tmp_path / "flawed", broker, tables + subscription("hook"))
        words = r"paho-mqtt [\d.]+ cannot take in a message .*_create_socket.*constraints\.txt"
        with pytest.raises(OperationError, match=words):
            in_process("check", daemon.site)
        daemon.start(wait=False)
        eventually(lambda: any(b"cannot take in a message" in r.body for r in hook.requests))
        daemon.stop()
