"""Plots, the plan, the history and reports, in real Chromium, on one site with a day's story."""

import csv
import io
import re
import struct
import zlib
from datetime import datetime
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests import gateway
from tests.daemon.web.browsing import PHONE
from tests.daemon.web.served import Served, ask
from tests.servers import eventually
from tests.sites import HEAD, rule, sensor

MARKUP = "=<img src=x onerror=alert(1)>"
TOKYO = ZoneInfo("Asia/Tokyo")
START = datetime(2026, 3, 2, tzinfo=TOKYO).timestamp()
HOUR = 3600
VECTOR = 'components = ["east", "north", "up"]\nposition = '


def grey_pixel():
    chunks = (
        b"IHDR" + struct.pack(">2I5B", 1, 1, 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(b"\0\xc0"),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def slow(name, keys="", **more):
    return sensor(name, keys, silent_after="3 h", **more)


SITE = (
    slow("ext", "position = [0, 0]\nrange = [-1, 1]", unit="m")
    + slow("p1", f"{VECTOR}[100, 0]", asset="wall")
    + slow("p2", f"{VECTOR}[100, 50]\ndescription = '{MARKUP}'", asset="wall")
    + slow("gauge", 'kind = "rain"\nreports = "counter"')
    + slow("pz", 'kind = "other"', unit="kPa")
    + "".join(slow(node, 'kind = "tilt"', unit="rad") for node in ("n1", "n2"))
    + '[chains.bh]\nasset = "slope"\nsilent_after = "3 h"\nnodes = ["n1", "n2"]\n'
    + 'depths = ["10 m", "6 m", "2 m"]\n'
    + rule(
        "fast", "warning", 'when = "velocity"\nsensors = ["ext"]\nabove = "5 mm/h"\nover = "1 h"'
    )
    + rule("wet", "watch", 'when = "value"\nsensors = ["pz"]\nabove = "60 kPa"')
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`ext` jumps by 8.2 mm at noon, after rain, and reads nonsense at 18:00."""
    folder, noise = tmp_path_factory.mktemp("site"), np.random.default_rng(1).normal
    (folder / "map.png").write_bytes(grey_pixel())
    web = 'picture = { file = "map.png", extent = [-20, -20, 120, 70] }'
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gateway, "HEAD", HEAD.replace("[mqtt]", 'timezone = "Asia/Tokyo"\n[mqtt]'))
        served = Served(folder, SITE, web, now=START)
    with served:
        for hour in range(25):
            now = START + hour * HOUR
            served.wait(now - served.now)
            values = {
                "ext": 9 if hour == 18 else 0.0082 * (hour >= 12),
                "p1": [0.0, -1.0 * hour, -1.0 * hour],
                "p2": noise(0, 1, 3).tolist(),
                "gauge": 100 + 5 * min(max(hour - 7, 0), 3),
                "pz": 40 + hour / 2,
                "n1": 0,
                "n2": hour * 1e-4,
            }
            for name, value in values.items():
                if name != "pz" or not 14 < hour < 20:
                    served.send(name, [(now, value)])
            if hour == 12:
                served.wait(300)
                served.command("acknowledge", "fast", comment=MARKUP)
                served.command("note", "slope", comment="Lorry at the crest", since=now - 6 * HOUR)
        yield served


def period_in(tab):
    eventually(lambda: not tab.run("return wanted || find('#view').ariaBusy"), "new plots")
    query = parse_qs(urlsplit(tab.browser.current_url).query)
    return [(float(query[end][0]) - START) / HOUR for end in ("from", "to")]


def at_hour(tab, hour, chart=1):
    box = tab.box(f".chart:nth-child({chart}) .frame")
    return box["left"] + box["width"] * hour / 24, box["top"] + box["height"] / 2


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_a_sensors_plots_show_limits_alarms_notes_and_causes(site, tab):
    tab.open(site.url("/sensors/ext"))
    assert tab.texts("figcaption") == [
        *("Movement m", "Velocity over 1 h mm/h", "Inverse velocity h/m", "Time left"),
        *("Rain at gauge mm in 1 h", "Pressure at pz kPa"),
    ]
    assert {"fast", "fast: 5 mm/h", "Lorry at the crest"} <= {
        *tab.texts(".chart:nth-child(2) .label")
    }
    assert tab.box(".rug")["left"] == pytest.approx(at_hour(tab, 18)[0], abs=2)
    assert tab.box(".shade.pen-warning")["left"] == pytest.approx(at_hour(tab, 12)[0], abs=2)

    tab.mouse("mouseMoved", *at_hour(tab, 12, chart=2), button="none")
    assert tab.texts("#readout p") == [
        *("2026-03-02 12:00:00 JST", "ext: 8.2 mm/h"),
        "warning fast: ext moves at 8.2 mm/h (limit 5 mm/h)",
    ]
    cursors = tab.run("return findAll('.cursor').map(e => e.getBoundingClientRect().left)")
    assert cursors == pytest.approx([at_hour(tab, 12)[0]] * 6, abs=2)


def test_all_plots_zoom_and_pan_together_and_the_csv_follows(site, tab):
    tab.open(site.url("/sensors/ext"))
    tab.mouse("mousePressed", *at_hour(tab, 10))
    tab.mouse("mouseMoved", *at_hour(tab, 14))
    tab.mouse("mouseReleased", *at_hour(tab, 14))
    assert period_in(tab) == pytest.approx([10, 14], abs=0.05)
    assert len({*tab.run("return timeCharts().map(chart => String(valuesOf(chart).span))")}) == 1
    tab.click("[data-pan='-0.5']")
    assert period_in(tab) == pytest.approx([8, 12], abs=0.05)
    tab.click("[data-zoom='2']")
    assert period_in(tab) == pytest.approx([6, 14], abs=0.1)

    tab.fill("#period", from_="2026-03-02T11:00", to="2026-03-02T13:00")
    tab.click("#period button")
    tab.shows("2026-03-02 11:00 to 2026-03-02 13:00 JST", ".charts")
    rows = table(site.get(tab.find("#csv").get_dom_attribute("href")))
    assert [(r["time"], r["value"], r["unit"]) for r in rows if r["chart"] == "Movement"] == [
        (f"2026-03-02T{hour}:00:00+09:00", value, "m")
        for hour, value in ((11, "0.0"), (12, "0.0082"), (13, "0.0082"))
    ]
    tab.browser.back()
    eventually(lambda: "11:00 to" not in tab.text(".charts"))


def test_one_finger_reads_and_two_zoom(site, tab):
    def touch(kind, *hours):
        points = [dict(zip("xy", at_hour(tab, h), strict=True), id=n) for n, h in enumerate(hours)]
        tab.browser.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
        )

    tab.open(site.url("/sensors/pz"), PHONE)
    tab.scroll_to(".frame")
    touch("touchStart", 6)
    tab.shows("pz: 43 kPa", "#readout")
    touch("touchStart", 6, 12)
    touch("touchMove", 3, 15)
    touch("touchEnd")
    assert period_in(tab) == pytest.approx([4.5, 16.5], abs=0.2)


def test_the_plan_and_the_ranking_lead_to_a_comparison(site, tab):
    tab.open(site.url("/sensors"))
    assert tab.texts("tbody tr")[0].split("\t")[:6] == [
        *("p1", "wall", "", "34 mm/d", "33.9 mm", "S 180°, 45° down")
    ]
    assert "within noise" in tab.text("tr[data-key=p2]")
    arrow, spot = (tab.box(f".plan [data-key=p1] .{part}") for part in ("arrow", "spot"))
    assert arrow["bottom"] > spot["bottom"] + 30  # to the south
    assert tab.box(".plan [data-key=p2] .spot")["top"] < spot["top"]
    assert not tab.texts(".plan [data-key=p2] .arrow")
    picture = tab.box(".plan image")
    assert spot["left"] == pytest.approx(picture["left"] + picture["width"] * 120 / 140, abs=5)
    assert ask(site.port, "/picture")[2]["Content-Type"] == "image/png"
    tab.click("[data-magnify='2']")
    assert tab.box(".plan image")["width"] == pytest.approx(2 * picture["width"], rel=0.05)

    tab.browser.find_element("link text", "Sensor").click()
    assert tab.texts("tbody a")[:3] == ["bh.2m", "bh.6m", "ext"]
    for name in ("p1", "p2", "gauge"):
        tab.click(f"input[value={name}]")
    tab.click("#view form button")
    tab.shows("Movement in this period", ".charts")
    tab.fill("#add", sensor="bh.2m")
    tab.click("#add button")
    tab.shows("Profile of bh", ".charts")
    assert {"p1", "p2", "bh.2m"} <= set(tab.texts(".legend span"))
    tab.scroll_to(".profile")
    box = tab.box(".profile .frame")
    tab.mouse("mouseMoved", box["left"] + 9, box["top"] + box["height"] * 0.2, button="none")
    assert tab.texts("#readout p")[::5] == ["2 m deep", "2026-03-03 00:00:00 JST: 9.6 mm"]


def test_the_history_tells_each_alarm_as_one_story(site, tab):
    tab.open(site.url("/history"))
    assert tab.texts("article:has(.warning) li") == [
        "2026-03-02 12:00:00 JST\nRaised: ext moves at 8.2 mm/h (limit 5 mm/h)",
        f"2026-03-02 12:05:00 JST\nAcknowledged by op{MARKUP}",
        "2026-03-02 13:00:00 JST\nEnded",
    ]
    assert "Lorry at the crest" in tab.texts("article")[-1]
    for query, entries in (
        ("show=warning", 1),
        ("find=LORRY", 1),
        ("asset=wall", 0),
        ("from=2026-03-02T12:30&to=2026-03-02T12:40", 1),
    ):
        assert site.get(f"/history?{query}").count("<article") == entries
    rows = table(site.get("/history?format=csv&show=warning"))
    assert [rows[1][key] for key in ("time", "asset", "sensor", "message", "by", "comment")] == [
        *("2026-03-02T12:05:00+09:00", "slope", "ext", "ext moves at 8.2 mm/h (limit 5 mm/h)"),
        *("op", f"'{MARKUP}"),
    ]


def test_the_report_concludes_first_and_fits_the_paper(site, tab):
    tab.open(site.url("/report"))
    tab.fill("form.tools", from_="2026-03-02T00:00", to="2026-03-09T00:00")
    tab.click("form.tools .primary")
    tab.shows("This period had 1 warning. None stood at its end.", ".answer")
    assert "to 2026-03-03 00:00:00 JST" in tab.text("header")  # the future is no gap
    assert "The fastest sensor was p1 on wall" in tab.text(".conclusions")
    assert "People answered 1 warning, within 5 min." in tab.text(".conclusions")
    assert re.search(r"pz\sslope\s2026-03-02 14:00:00 JST\s6 h\s75 %", tab.text())
    assert MARKUP in tab.text()
    assert not tab.run(
        "return document.images.length + performance.getEntriesByType('resource').length"
    )
    assert tab.texts("nav a") == [
        *("Movement by asset", "Alarms and responses", "Data availability"),
        *("Plots of slope", "Plots of wall"),
    ]
    tab.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        tab.open(tab.browser.current_url, size=(688, 1000))  # A4 within its margins
        assert tab.run("return document.body.scrollWidth <= document.documentElement.clientWidth")
        assert tab.box("nav")["bottom"] < 930  # the height of Letter
    finally:
        tab.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@pytest.mark.parametrize(
    "query",
    [
        "from=soon",
        "from=2026",
        "span=-1%20d",
        "from=2026-03-02&to=2026-03-01",
        "to=1e300",
        "to=nan",
    ],
)
def test_a_bad_period_is_refused_with_its_cause(site, query):
    for path in ("/sensors/ext", "/sensors", "/history", "/report", "/assets/wall"):
        status, text, _ = ask(site.port, f"{path}?{query}")
        assert (status, text.partition(":")[0] in ("from", "to", "span")) == (400, True)


@pytest.mark.parametrize(
    "query", ["span=1%20ms", "span=999%20year", "to=1900-01-01", "to=2999-01-01"]
)
def test_any_period_can_be_shown(site, query):
    for path in ("/sensors/gauge", "/sensors/p1", "/sensors/p1.up", "/sensors", "/assets/slope"):
        site.get(f"{path}?{query}")


def test_a_correction_is_given_on_the_plots_and_shows_on_them(tmp_path, tab):
    with Served(tmp_path, slow("a"), now=START) as site:
        site.send("a", [(START + n * HOUR, 50 * (n == 3) + 20 * (n >= 8)) for n in range(12)])
        tab.open(site.url(f"/sensors/a?from={START + 2.5 * HOUR}&to={START + 3.5 * HOUR}"))
        assert not tab.order("[data-order$='/void']", comment="wet cable")
        assert (site.orders[-1].since, site.orders[-1].until) == (
            START + 2.5 * HOUR,
            START + 3.5 * HOUR,
        )
        assert not tab.order("[data-order$='/rezero']", at="2026-03-01T23:00")
        assert not tab.order("[data-order$='/note']", comment=MARKUP, at="2026-03-01T20:00")
        site.revise()
        tab.open(site.url("/sensors/a"))
        assert {"voided", "re-zero"} <= set(tab.texts(".chart:first-child .label"))
        rows = table(site.get("/sensors/a?format=csv"))
        assert {row["value"] for row in rows if row["chart"] == "Movement"} == {"0.0", ""}
