"""Who can read and change what, over HTTP."""

import base64
import http.client
import json
import os
import ssl

import pytest
import trustme

from tests.commands import Daemon
from tests.servers import MqttPeer, eventually, free_port
from tests.sites import fast, sensor

READS = ["/", "/sensors/a", "/static/live.js", "/api/status", "/api/alarms", "/api/audit.csv"]
READS += ["/healthz", "/metrics"]
JSON = {"Content-Type": "application/json"}


class Page:
    def __init__(self, port, tls=None):
        self.port, self.tls = port, tls

    def ask(self, path, body=None, login=None, headers=JSON):
        if self.tls:
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=self.tls)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port)
        if login:
            headers = headers | {
                "Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"
            }
        method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
        connection.request(method, path, content, headers)
        with connection.getresponse() as reply:
            return reply.status, reply.read().decode()

    def alarm(self, login=None):
        return eventually(lambda: json.loads(self.ask("/api/alarms", login=login)[1]))[0]


@pytest.fixture
def serving(tmp_path, broker):
    def serve(web, **options):
        daemon = Daemon(tmp_path / "site", broker, sensor("a") + fast() + web, **options)
        daemons.append(daemon.start())
        daemon.wait_for_log("web: connected")
        with MqttPeer(broker) as peer:
            daemon.trip(peer)

    daemons = []
    yield serve
    for daemon in daemons:
        daemon.stop()


def test_a_listener_on_all_addresses_needs_credentials_and_a_viewer_cannot_act(tmp_path, serving):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    authority.configure_trust(tls)
    page = Page(free_port(), tls)
    serving(
        f'[web]\nlisten = "0.0.0.0:{page.port}"\ncertificate_file = "../pem"\n'
        '[web.users.duty]\nrole = "operator"\npassword_env = "DUTY"\n'
        '[web.users.guest]\nrole = "viewer"\npassword_env = "GUEST"\n',
        environment=os.environ | {"DUTY": "pässword", "GUEST": "other"},
    )
    ack = f"/api/alarms/{page.alarm('guest:other')['id']}/ack"
    for login in (None, "duty:wrong", "duty:other", "nobody:", ":"):
        assert {page.ask(path, login=login)[0] for path in READS} == {401}
        assert page.ask(ack, {"by": "x"}, login)[0] == 401
    assert {page.ask(path, login="guest:other")[0] for path in READS} == {200}
    assert "data-order" not in page.ask("/", login="guest:other")[1]
    assert page.ask(ack, {}, "guest:other")[0] == 403
    assert not page.alarm("guest:other")["acknowledged"]
    assert page.ask(ack, {"by": "someone else"}, "duty:pässword")[0] == 200
    assert page.alarm("guest:other")["by"] == "duty"


def test_the_api_obeys_its_own_page_and_no_other_site(serving):
    page = Page(free_port())
    serving(f'[web]\nlisten = "127.0.0.1:{page.port}"\n')
    path, order = f"/api/alarms/{page.alarm()['id']}", {"by": "script"}
    for headers, status in [
        ({"Content-Type": "text/plain"}, 415),
        (JSON | {"Origin": "http://elsewhere.example"}, 403),
        (JSON | {"Sec-Fetch-Site": "cross-site"}, 403),
        (JSON | {"Host": "rebound.example"}, 403),
    ]:
        assert page.ask(f"{path}/ack", order, headers=headers)[0] == status
    assert page.ask(f"{path}/ack", {})[0] == 400
    assert page.ask(f"{path}/ack", ["by"])[0] == 400
    status, refusal = page.ask(f"{path}/reset", order)
    assert (status, "still holds on a: a moves at 30 mm/min" in refusal) == (409, True)
    assert page.ask(f"{path}/reset", {"by": "script", "override": True})[0] == 400
    assert page.alarm()["state"] == "raised"

    assert page.ask(f"{path}/shelve", order | {"until": "1 h"})[0] == 200
    assert page.alarm()["state"] == "shelved"
    assert page.ask("/api/sensors/a/suspend", order)[0] == 200
    assert json.loads(page.ask("/api/status")[1])["sensors"]["a"]["health"] == "out of service"
    assert ",shelve,script," in page.ask("/api/audit.csv")[1]
    assert 'brinkwatch_readings_total{sensor="a"} 2\n' in page.ask("/metrics")[1]
    assert page.ask("/healthz") == (200, "ok")
