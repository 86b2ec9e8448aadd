"""Each kind of reply: from real InfluxDB where 1.6 can give it, and else from a script."""

from itertools import product

import msgspec
import pytest
import trustme

from daemon.links.http import Unavailable
from daemon.links.influx.deletions import DELETION, Deletion
from daemon.links.influx.endpoints import Version1
from daemon.links.influx.points import line, to_line
from daemon.links.influx.writer import InfluxWriter
from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading
from daemon.site.loading import load_site
from tests.receivers import HttpReceiver
from tests.servers import InfluxDb
from tests.sites import HEAD, fast, sensor
from tests.timeline import Timeline

LINES = [b"m value=%d %d" % (number, number) for number in range(40)]
VERSION_2 = 'org = "my org"\nbucket = "slope"\ntoken_file = "secret"'


@pytest.fixture
def write(tmp_path):
    async def write(server, lines, keys=None):
        """Without lines, it probes as `check` does."""
        keys = keys or f'database = "{tmp_path.name}"'
        (tmp_path / "secret").write_text("s3cret\n")
        table = f'[influxdb]\nurl = "{server.url}"\n{keys}\n'
        (tmp_path / "site.toml").write_text(HEAD + table + sensor("a"))
        site_file = load_site(tmp_path)
        async with InfluxWriter(site_file, site_file.site.influxdb) as write.writer:
            return await (write.writer.write(lines) if lines else write.writer.probe())

    write.database = tmp_path.name
    return write


async def test_users_text_and_whole_numbers_arrive_as_they_were(write, influxdb):
    name, text = 'a, b=c "d" ü', 'say "go"\\\nalarm,x=1 y=2 3\\'
    site = Timeline(sensor("a") + fast())
    site.read(a=0)
    site.read(a=2)
    site.command("acknowledge", "fast", comment=text)
    points = [
        *site.of(AlarmEvent),
        Reading(1.000001, name, name, 1.0, 1.0),
        Reading(2.0, name, name, 1e-7, 1e15),
        ForecastEvent(1.0, name, None, "final", "why", 2.0, t_f=5, cv=float("nan")),
        ForecastEvent(2.0, name, None, "final", "why", 2.0, t_f=5.5),
    ]
    assert await write(influxdb, [to_line(name, point) for point in points]) == []
    readings = influxdb.query(write.database, "SELECT * FROM reading")
    assert [(r["time"], r["sensor"], r["value"]) for r in readings] == [
        (1_000_001_000, name, 1),
        (2_000_000_000, name, 1e-7),
    ]
    forecasts = influxdb.query(write.database, "SELECT * FROM forecast")
    assert [(f["remaining_s"], f.get("sensor")) for f in forecasts] == [(4, None), (3.5, None)]
    alarms = influxdb.query(write.database, "SELECT * FROM alarm")
    assert [(a["time"] % 1000, a["comment"]) for a in alarms] == [(1, None), (2, text)]


async def test_only_the_guilty_lines_are_set_aside(write, influxdb):
    await write(influxdb, LINES[:1])
    conflict, garbage = b'm value="text" 99', b"m value= 98"
    refused = dict(await write(influxdb, [*LINES[:9], conflict, *LINES[9:], garbage]))
    assert list(refused) == [conflict, garbage]
    assert "type conflict" in refused[conflict]
    assert influxdb.count(write.database, "m") == len(LINES)


async def test_a_strict_server_gets_its_login_and_smaller_batches(write, tmp_path):
    server = InfluxDb(tmp_path / "strict", http="auth-enabled = true\nmax-body-size = 150")
    with pytest.raises(Unavailable, match="Connection refused"):
        await write(server, LINES)
    with server:
        admin = {"u": "admin", "p": "s3cret"}
        server.query("", "CREATE USER admin WITH PASSWORD 's3cret' WITH ALL PRIVILEGES")
        server.query("", "CREATE USER guest WITH PASSWORD 's3cret'", **admin)
        server.query("", "CREATE DATABASE db", **admin)
        login = 'database = "{}"\nusername = "{}"\npassword_file = "secret"'.format
        for database, user, status in [
            ("db", "x", 401),
            ("db", "guest", 403),
            ("no", "guest", 404),
        ]:
            with pytest.raises(Unavailable, match=f"HTTP {status}"):
                await write(server, LINES[:1], login(database, user))
        assert await write(server, LINES, login("db", "admin")) == []
        assert len(server.query("db", "SELECT * FROM m", **admin)) == len(LINES)


async def test_plain_http_to_a_tls_port_is_named_and_costs_no_point(write, tmp_path):
    authority, pem = trustme.CA(), tmp_path / "pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    with InfluxDb(tmp_path / "tls", f'https-enabled = true\nhttps-certificate = "{pem}"') as server:
        for keys, lines in product((None, VERSION_2), (None, LINES)):
            with pytest.raises(Unavailable, match="must begin with https://"):
                await write(server, lines, keys)
        server.url = server.url.replace("http:", "https:")
        for keys in (None, VERSION_2):
            with pytest.raises(Unavailable, match="certificate is not trusted"):
                await write(server, LINES, keys)


@pytest.fixture
def requests(monkeypatch):
    bodies, send = [], Version1.write
    monkeypatch.setattr(Version1, "write", lambda self, b: bodies.append(b) or send(self, b))
    return bodies


async def test_points_beyond_the_retention_policy_cost_one_request_and_are_not_kept(
    write, influxdb, requests
):
    influxdb.query("", f'CREATE DATABASE "{write.database}" WITH DURATION 1d')
    old = [b"m value=1 %d" % number for number in range(1000)]
    assert await write(influxdb, [*old[:500], b"m value=2", *old[500:]]) == []
    assert (len(requests), write.writer.expired, influxdb.count(write.database, "m")) == (
        1,
        1000,
        1,
    )


async def test_a_field_of_another_type_costs_few_requests(write, influxdb, requests):
    influxdb.write(write.database, [b'other value="text" 0'])
    conflicting = [b"other value=1 %d" % number for number in range(1000)]
    refused = await write(influxdb, [*conflicting[:500], *LINES, *conflicting[500:]])
    assert ([line for line, _ in refused], len(requests)) == (conflicting, 3)
    assert influxdb.count(write.database, "m") == len(LINES)


@pytest.mark.parametrize(
    ("status", "text"),
    [
        (400, '{"error": "invalid character in database name: must be ASCII"}'),
        (400, '{"code": "invalid", "message": "organization name is empty"}'),
        (400, "<html>The plain HTTP request was sent to HTTPS port</html>"),
        (400, "Bad Request"),
        (200, "<html>Sign in to this network</html>"),
    ],
)
async def test_a_refusal_that_is_not_of_the_lines_sets_none_aside_and_fails_check(
    write, status, text
):
    with HttpReceiver(lambda _: (status, text, {})) as server:
        for lines in (None, LINES[:1], LINES * 100):
            with pytest.raises(Unavailable, match=f"HTTP {status}"):
                await write(server, lines, VERSION_2)
    assert len(server.requests) < 25


@pytest.mark.parametrize("text", ["writing requires points", "incoming write was empty"])
async def test_a_server_that_only_dislikes_an_empty_write_is_reachable(write, text):
    with HttpReceiver(lambda _: (400, text, {})) as server:
        assert await write(server, None, VERSION_2) == "reachable"
    assert "Content-Encoding" not in server.requests[0].headers


async def test_the_client_for_2_and_3_names_a_server_that_is_away(write):
    with pytest.raises(Unavailable, match="Connection refused"):
        await write(HttpReceiver(), LINES, VERSION_2)


async def test_versions_2_and_3_get_their_own_path_token_and_nanoseconds(write):
    with HttpReceiver() as server:
        await write(server, LINES, VERSION_2)
    (request,) = server.requests
    assert request.path == "/api/v2/write?org=my+org&bucket=slope&precision=ns"
    assert (request.headers["Authorization"], request.body.split(b"\n")) == ("Token s3cret", LINES)


@pytest.mark.parametrize("status", [301, 404, 408, 429, 500, 502, 503])
async def test_a_passing_trouble_keeps_the_batch_and_honours_retry_after(write, status):
    busy = HttpReceiver(lambda _: (status, "busy", {"Retry-After": "7", "Location": "/"}))
    with busy, pytest.raises(Unavailable) as trouble:
        await write(busy, LINES, VERSION_2)
    assert (trouble.value.retry_after_s, len(busy.requests)) == (7, 1)


@pytest.mark.parametrize(
    ("status", "text"), [(400, ""), (422, ""), (500, "field type conflict"), (500, "partial write")]
)
async def test_a_server_that_stores_none_of_a_bad_batch_still_gets_every_good_line(
    write, status, text
):
    def all_or_nothing(request):
        return (status, text, {}) if LINES[7] in request.body.split(b"\n") else (204, "", {})

    with HttpReceiver(all_or_nothing) as server:
        refused = await write(server, LINES, VERSION_2)
    stored = [r.body.split(b"\n") for r in server.requests if all_or_nothing(r)[0] == 204]
    assert [line for line, _ in refused] == [LINES[7]]
    assert [line for batch in stored for line in batch] == LINES[:7] + LINES[8:]


NAME = 'it\'s "a" OR true'


def deletion(since_ns, until_ns):
    return DELETION + msgspec.json.encode(Deletion("m", {"sensor": NAME}, since_ns, until_ns))


async def test_a_deletion_takes_only_its_own_points_and_keeps_its_place(write, influxdb):
    points = [line("m", (("sensor", n),), {"value": 1.0}, t) for n in (NAME, "b") for t in range(4)]
    marked = line("m", (("sensor", NAME),), {"void": True}, 1)
    assert await write(influxdb, [*points, deletion(10**9, 2 * 10**9), marked]) == []
    rows = influxdb.query(write.database, "SELECT * FROM m")
    own = [(row["time"] // 10**9, row["value"]) for row in rows if row["sensor"] == NAME]
    assert (own, len(rows)) == ([(0, 1), (1, None), (3, 1)], 7)


async def test_a_server_that_cannot_delete_is_passed_over_but_one_that_is_away_is_not(write):
    with HttpReceiver(lambda r: (404 if "delete" in r.path else 204, "", {})) as server:
        assert await write(server, [deletion(1, 10**9), LINES[0]], VERSION_2) == []
        server.script = lambda _: (503, "", {})
        with pytest.raises(Unavailable):
            await write(server, [deletion(1, 2)], VERSION_2)
    asked, written, _ = server.requests
    assert (asked.path, written.body) == ("/api/v2/delete?org=my+org&bucket=slope", LINES[0])
    assert msgspec.json.decode(asked.body) == {
        "start": "1970-01-01T00:00:00.000000001Z",
        "stop": "1970-01-01T00:00:01.000000000Z",
        "predicate": '_measurement="m" AND sensor="it\'s \\"a\\" OR true"',
    }
