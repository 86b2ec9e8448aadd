"""Who can read and change what, over HTTP."""

import json
import os
import re
import resource
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest
import trustme

from daemon.web import guessing, server
from tests.commands import Daemon
from tests.daemon.web.served import JSON, Served, ask
from tests.receivers import HttpReceiver
from tests.servers import MqttPeer, eventually, free_port
from tests.sites import contact, fast, sensor, subscription

RELEASED = ["/", "/sensors/a", "/sensors/a?span=1%20d", "/static/live.js", "/static/style.css"]
RELEASED += [
    "/static/icon.svg",
    "/api/status",
    "/api/alarms",
    "/api/audit.csv",
    "/metrics",
    "/healthz",
]
READS = [*RELEASED, "/sensors", "/assets/slope", "/plots?sensor=a&format=csv", "/history"]
READS += ["/history?format=csv", "/report", "/report?span=1%20d"]
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
USERS = (
    'users.duty = { role = "operator", password_file = "duty" }\n'
    'users.guest = { role = "viewer", password_file = "guest" }\n'
)


@pytest.fixture
def guarded(tmp_path):
    (tmp_path / "duty").write_text("pässword", "utf-8")
    (tmp_path / "guest").write_text("other")
    with Served(tmp_path, sensor("a") + fast(), USERS) as site:
        site.read(a=0)
        site.read(a=5)
        yield site


def test_every_route_needs_credentials_and_a_viewer_changes_nothing(guarded, monkeypatch):
    monkeypatch.setattr(guessing, "PAUSE_S", 0)
    get, alarm = partial(ask, guarded.port), guarded.open_alarms()["fast"].id
    posts = [
        re.sub(r"\{action:(.*)\}", action, re.sub(r"\{target.*?\}", alarm, route.path))
        for route in server.ROUTES
        if route.method == "POST"
        for action in re.search(r"\{action:(.*)\}", route.path)[1].split("|")
    ]
    for login in (None, "duty:wrong", "duty:other", "nobody:", ":"):
        assert {get(path, login=login)[0] for path in [*READS, "/picture"]} == {401}
        assert {get(path, {"by": "x"}, login)[0] for path in posts} == {401}
    assert "Basic" in get("/")[2]["WWW-Authenticate"]
    assert "Basic" in get("/?basic", headers={"Accept": "text/html"})[2]["WWW-Authenticate"]
    for path in READS:
        assert "data-order=" not in guarded.get(path, login="guest:other") or "static" in path
    assert {get(path, {}, "guest:other")[0] for path in posts} == {403}
    assert not guarded.orders
    assert get(f"/api/alarms/{alarm}/ack", {"by": "someone else"}, "duty:pässword")[0] == 200
    assert guarded.open_alarms()["fast"].by == "duty"


def test_a_session_leads_nowhere_else_and_ends_for_good(guarded):
    get, form = partial(ask, guarded.port), "name=guest&password=other&next="
    for then, led_to in (("/history", "/history"), ("//else.example", "/"), ("/%5Celse", "/")):
        status, _, headers = get("/sign-in", form + then, headers=FORM)
        assert (status, headers["Location"]) == (303, led_to)
    assert "HttpOnly" in headers["Set-Cookie"]
    cookie = {"Cookie": headers["Set-Cookie"].partition(";")[0]}
    assert cookie["Cookie"].partition("=")[2] not in (guarded.data / "sessions.json").read_text()
    assert get("/api/status", headers=cookie)[0] == 200
    assert get("/api/sensors/a/suspend", {}, headers=JSON | cookie)[0] == 403
    foreign = FORM | cookie | {"Sec-Fetch-Site": "cross-site"}
    assert {get(path, form, headers=foreign)[0] for path in ("/sign-in", "/sign-out")} == {403}
    assert get("/sign-out", "", headers=FORM | cookie)[0] == 303
    assert get("/api/status", headers=cookie)[0] == 401


def test_wrong_logins_are_slowed_and_logged_but_lock_nobody_out(guarded, monkeypatch, caplog):
    get = partial(ask, guarded.port, "/healthz")
    session = ask(guarded.port, "/sign-in", "name=guest&password=other", headers=FORM)[2]
    monkeypatch.setattr(guessing, "PAUSE_S", 3600)
    for _ in range(guessing.FREE_TRIES):
        assert get(login="duty:guess")[0] == 401
    assert "wrong login from 127.0.0.1 for duty (5 so far, and further" in caplog.text
    assert "guess)" not in caplog.text
    with ThreadPoolExecutor(12) as pool:
        tries = [pool.submit(get, login=f"duty:{number}") for number in range(12)]
        eventually(lambda: sum(each.done() for each in tries) == 4)  # the others wait their turn
        assert {each.result()[0] for each in tries if each.done()} == {429}
        assert get(headers={"Cookie": session["Set-Cookie"].partition(";")[0]})[0] == 200
        guarded.stop_serving()


def test_the_api_obeys_its_own_page_and_no_other_site(tmp_path):
    with Served(tmp_path, sensor("a") + fast()) as site:
        site.read(a=0)
        site.read(a=5)
        (alarm,) = json.loads(site.get("/api/alarms"))
        path = f"/api/alarms/{alarm['id']}"
        for headers, status in [
            ({"Content-Type": "text/plain"}, 415),
            (JSON | {"Origin": "http://elsewhere.example"}, 403),
            (JSON | {"Sec-Fetch-Site": "cross-site"}, 403),
            (JSON | {"Host": "rebound.example"}, 403),
        ]:
            assert ask(site.port, f"{path}/ack", {"by": "op"}, headers=headers)[0] == status
        assert {ask(site.port, f"{path}/ack", body)[0] for body in ({}, ["by"], "{")} == {400}
        status, refusal = site.post(f"{path}/reset")
        assert (status, "still holds on a: a moves at 30 mm/min" in refusal) == (409, True)
        assert site.post(f"{path}/reset", override=True)[0] == 400
        assert site.open_alarms()["fast"].state == "raised"

        assert site.post(f"{path}/shelve", until="1 h") == (200, '{"done":true}')
        assert site.open_alarms()["fast"].state == "shelved"
        assert site.post("/api/sensors/a/suspend")[0] == 200
        assert json.loads(site.get("/api/status"))["sensors"]["a"]["health"] == "out of service"
        trail = site.get("/api/audit.csv")
        assert trail.splitlines()[0].endswith("details,asset,sensor,message")
        assert re.search(",shelve,op,.*,slope,a,a moves at", trail)
        assert 'brinkwatch_readings_total{sensor="a"} 2\n' in site.get("/metrics")
        assert site.get("/healthz") == "ok"


def test_idle_connections_keep_neither_an_evacuation_nor_an_operator_out(tmp_path, broker):
    """With the real daemon, under TLS, and with few file handles."""
    authority, tls, port = trustme.CA(), ssl.create_default_context(), free_port()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    authority.configure_trust(tls)
    get = partial(ask, port, login="duty:word", tls=tls)
    with ExitStack() as stack:
        hook = stack.enter_context(HttpReceiver())
        tables = sensor("a") + fast("evacuate") + subscription("hook")
        tables += contact("hook", "webhook", f'url = "{hook.url}"')
        tables += f'[web]\nlisten = "0.0.0.0:{port}"\ncertificate_file = "../pem"\n'
        tables += 'users.duty = { role = "operator", password_env = "DUTY" }\n'
        daemon = Daemon(
            tmp_path / "site", broker, tables, environment=os.environ | {"DUTY": "word"}
        )
        daemon.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
        stack.push(daemon)
        daemon.wait_for_log("web: connected")
        for _ in range(400):
            stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        daemon.wait_for_log("idle ones are closed")
        with MqttPeer(broker) as peer:
            daemon.trip(peer)
        eventually(lambda: hook.requests)
        assert {get(path)[0] for path in READS} == {200}
        (alarm,) = json.loads(get("/api/alarms")[1])
        assert get(f"/api/alarms/{alarm['id']}/ack", {})[0] == 200
        assert "acknowledged by duty" in get("/")[1]
        daemon.stop()
