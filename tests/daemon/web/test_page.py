"""The first screen and its orders, in real Chromium."""

import pytest
from msgspec.structs import replace

from tests.daemon.web.browsing import PHONE
from tests.daemon.web.served import Served
from tests.servers import eventually
from tests.sites import contact, fast, rule, sensor, subscription

MARKUP = "<img src=x onerror=alert(1)>"
CLOSE = 'action = "Close the road"'
SITE = sensor("a") + sensor("b") + sensor(f'"{MARKUP}"', asset="bridge") + fast("evacuate", CLOSE)
TRIPS = 'when = "velocity"\nabove = "6 mm/min"\nover = "10 s"\naction = "Leave the wall"'
WALLS = "".join(
    sensor(n, asset=f"wall-{n}") + rule("fast", "evacuate", TRIPS, f"wall-{n}") for n in "xyz"
)


@pytest.fixture
def site(tmp_path):
    with Served(tmp_path, SITE) as served:
        served.read(a=0, b=0)
        yield served


def creep(site, *names):
    """Until each reads `quiet`, at 2 mm/h."""
    start = site.now
    for name in names:
        site.send(name, [(start + 10 * n, n / 180 + 0.001 * (-1) ** n) for n in range(1, 60)])


def test_an_evacuation_is_shown_answered_latched_and_reset(site, tab):
    tab.open(site.url(), PHONE)
    site.read(a=5, b=0)
    tab.shows("Close the road", ".card .action")  # by the page's own polling
    assert "EVACUATE slope" in tab.text(".card h2")
    assert tab.browser.title.startswith("EVACUATE")

    assert "still holds" in tab.order("[data-order$='/reset']")
    assert tab.text("dialog h2") == "Reset: evacuate “fast” on slope"
    assert "a moves at 30 mm/min" in tab.text("#about")
    tab.click("#cancel")
    assert not tab.order("[data-order$='/ack']", comment=MARKUP)
    assert tab.text(".state") == "acknowledged by night shift"

    site.read(a=5, b=0)
    site.read(a=5, b=0)
    tab.update()
    assert tab.text(".state") == "latched, acknowledged by night shift"
    assert MARKUP in tab.text(".comment")

    site.read(a=10, b=0)
    tab.update()
    assert tab.text(".state") == "not acknowledged"
    assert "a moves at" in tab.order("[data-order$='/reset']", comment="a lorry pulled the wire")
    tab.click("[name=override]")
    assert not tab.confirm()
    assert "EVACUATE" not in tab.browser.title
    assert not tab.texts("img")


def test_the_card_shows_the_cause_and_not_a_calm_neighbour(site, tab):
    creep(site, "a", "b")
    tab.open(site.url())
    assert tab.texts("[data-asset=slope] dd:not(.note)") == ["Not accelerating", "2 mm/h"]

    site.command("suspend", "b", comment="cable cut")
    tab.update()
    assert tab.texts("[data-asset=slope] dd:not(.note)") == ["Not accelerating", "2 mm/h", "1 of 2"]
    assert "by op: cable cut" in tab.text("#out-of-service")

    site.command("resume", "b")
    site.read(a=5.33, b=0.33)
    site.read(a=55.33, b=0.33)
    tab.update()
    assert tab.texts("[data-asset=slope] dd:not(.note)") == ["No forecast", "300 mm/min"]
    assert "at a, over 10 s; the limit is 6 mm/min" in tab.text("[data-asset=slope] dl")


def test_silence_is_not_shown_as_safety(site, tab):
    creep(site, "a")
    tab.open(site.url("/sensors/a"))
    assert tab.text("dd") == "Not accelerating"
    assert not tab.texts(".banner")

    site.wait(3600)
    tab.update()
    assert "NOT WATCHING" in tab.text(".banner")
    assert tab.text("dd") == "Not watched"
    assert "Not accelerating" not in tab.text()
    assert "silent" in tab.text(".alarms")

    site.read(**{MARKUP: 1})  # no rule watches it
    tab.update()
    assert "NOT WATCHING" in tab.text(".banner")
    site.read(a=0.33)
    tab.update()
    assert not tab.texts(".banner")
    site.trouble = "the daemon has lost its MQTT broker"
    tab.update()
    assert "lost its MQTT broker" in tab.text(".banner")


def test_a_stale_page_says_so_and_keeps_its_instruction(site, tab):
    site.read(a=5)
    tab.open(site.url())
    looks = """const looks = [];
        for (let e = document.querySelector(".action"); e; e = e.parentElement)
            looks.push(getComputedStyle(e).opacity, getComputedStyle(e).filter);
        const { color, background } = getComputedStyle(document.querySelector(".action"));
        return [...looks, color, background]"""
    before = tab.run(looks)
    site.stop_serving()
    tab.run("heardAt -= 60000")
    tab.shows("NOT LIVE", ".banner")
    assert tab.run(looks) == before
    site.serve()
    eventually(lambda: not tab.texts(".banner"))


def test_a_phone_shows_every_evacuation_a_drill_and_whole_numbers(tmp_path, tab):
    with Served(tmp_path, SITE + WALLS) as site:
        site.read(a=40.26, x=0, y=0, z=0)
        site.read(x=5, y=5, z=5)
        site.exercises = [replace(site.open_alarms()["fast"], id="drill", asset="slope")]
        tab.open(site.url(), PHONE)
        strip = tab.text(".strip")
        assert all(words in strip for words in ("wall-x", "wall-y", "wall-z", "EXERCISE"))
        assert tab.box(".action")["bottom"] < PHONE[1]
        tops = [tab.box(each)["top"] for each in ("#asset-wall-z", "#exercise", "#asset-slope")]
        assert tops == sorted(tops)
        assert tab.text("#exercise .action") == "Exercise on slope: Leave the wall"
        for state, by in (("acknowledged", "trainee"), ("returned", None)):
            site.exercises = [replace(site.exercises[0], state=state, by=by, acknowledged=True)]
            tab.update()
        assert tab.text("#exercise .state") == "latched, acknowledged by trainee"

        cut = """return [...document.querySelectorAll("td, dd, button, input, .frame")]
            .filter(e => e.getBoundingClientRect().right > innerWidth).map(e => e.textContent)"""
        for path in ("/", "/sensors", "/sensors/a", "/history"):
            tab.open(site.url(path), PHONE)
            assert "40.26 mm" in tab.text() or path == "/history"
            assert tab.run(cut) == []
            tab.run("scrollTo(0, 1e6)")
            assert tab.box(".strip")["top"] == 0
        tab.open(site.url("/report?span=1h"), PHONE)
        assert tab.run(cut) == []


def test_a_button_keeps_its_alarm_through_updates(tmp_path, tab):
    with Served(tmp_path, sensor("a") + fast() + WALLS) as site:
        site.read(a=0, x=0)
        site.read(a=5, x=0)
        tab.open(site.url())
        warning = site.open_alarms()["fast"].id
        tab.run("document.querySelector(`[data-order$='/ack']`).focus()")
        site.read(a=10, x=5)
        tab.update()
        assert "EVACUATE wall-x" in tab.text(".card h2")
        assert tab.run("return document.activeElement.dataset.order") == f"alarms/{warning}/ack"

        site.command("acknowledge", warning)
        tab.update()
        assert tab.run("return document.activeElement.tagName") == "BODY"  # and not Shelve

        assert not tab.order("[data-order$='/shelve']", until="8 h")
        assert not tab.order("[data-order$='/unshelve']")
        assert "unshelved by night shift" in tab.text("[data-key=recent]")
        assert "raised by" not in tab.text().lower()


def test_an_order_is_pending_times_out_and_acts_once(site, tab):
    tab.open(site.url("/sensors/a"))
    site.answering.clear()
    tab.click("[data-order$='/suspend']", times=2)
    tab.fill("dialog", by="night shift")
    assert not site.orders
    tab.run("""const real = AbortSignal.timeout.bind(AbortSignal);
        AbortSignal.timeout = (ms) => ms === ORDER_PATIENCE_MS
            ? (window.own = new AbortController()).signal : real(ms)""")
    tab.click("dialog .primary", times=2)
    assert tab.text("dialog .primary") == "Sending…"
    eventually(lambda: site.orders)

    tab.run("own.abort()")  # as its time-out does
    tab.shows("may not have been done", "#refusal")
    tab.click("dialog .primary")
    tab.click("#cancel")
    tab.click("[data-order$='/suspend']")
    site.answering.set()
    tab.shows("Take out of service: a on slope. Done.", "#outcomes")
    assert tab.text("dialog .primary") == "Take out of service"  # the late reply left it open
    assert len(site.orders) == 1


def test_a_work_window_is_declared_and_ended(site, tab):
    tab.open(site.url())
    assert not tab.order("[data-order='assets/slope/window']", until="2 h")
    assert site.orders[-1].until == site.now + 7200
    assert "Until" in tab.text("[data-asset=slope] dl")
    assert not tab.order("[data-order='assets/slope/window']")
    assert "Until" not in tab.text("[data-asset=slope] dl")


def test_the_sound_goes_on_until_the_alarm_is_acknowledged(site, tab):
    tab.open(site.url())
    tab.run("window.notes = 0; OscillatorNode.prototype.start = () => notes++")
    tab.run("OscillatorNode.prototype.stop = () => {}")
    notes_when_due = "notes = 0; lastCall.at = 0; sound(); return notes"
    site.read(a=5)
    tab.update()
    assert tab.run(notes_when_due) == 0
    tab.click("#sound")
    tab.shows("Sound: on", "#sound")
    assert tab.run(notes_when_due) == 4
    tab.order("[data-order$='/ack']")
    assert tab.run(notes_when_due) == 0
    assert tab.run(f"heardAt -= 60000; showStaleness(); {notes_when_due}") == 2
    tab.click("#sound")
    assert tab.text("#sound") == "Sound: off"


def test_signing_in_and_out_and_a_changed_password(tmp_path, tab):
    users = (
        'users.duty = { role = "operator", password_file = "duty" }\n'
        'users.guest = { role = "viewer", password_file = "guest" }'
    )
    for name in ("duty", "guest"):
        (tmp_path / name).write_text(f"{name}'s")

    def sign_in(name, password):
        tab.fill("form", name=name, password=password)
        tab.find("form button").click()

    with Served(tmp_path, SITE, users) as site:
        tab.open(site.url("/sensors/a"))
        sign_in("duty", "guest's")
        tab.shows("is wrong")
        sign_in("guest", "guest's")
        tab.shows("a displacement on slope", "h2")
        assert not tab.texts("[data-order]")
        tab.find("header form button").click()
        tab.shows("Sign in to")
        sign_in("duty", "duty's")
        tab.shows("duty", "header")
        assert not tab.order("[data-order='assets/slope/window']")
        assert site.orders[-1].by == "duty"

        for password, banners in (("duty's", 0), ("another", 1)):
            (tmp_path / "duty").write_text(password)
            site.read(a=0)
            site.stop_serving()
            site.reload(site.tables)
            site.serve()
            tab.update()
            assert len(tab.texts(".banner")) == banners
        assert "SIGNED OUT" in tab.text(".banner")
        tab.find(".banner a").click()
        sign_in("duty", "another")
        tab.shows("duty", "header")

        tab.browser.delete_all_cookies()
        tab.open(site.url("/sensors/a").replace("//", "//duty:another@"))  # as a wall screen does
        tab.shows("duty", "header")
        assert not tab.order("[data-order$='/suspend']")
        tab.click("[data-zoom='2']")
        eventually(lambda: "span=" in tab.browser.current_url)


def test_a_patrol_raises_an_alarm_and_the_rota_is_swapped(tmp_path, tab):
    people = "".join(contact(name, "mqtt", f'topic = "to/{name}"') for name in ("first", "second"))
    rota = '[rotas.call]\ncontacts = ["first"]\nsince = 2020-01-06T08:00:00\nevery = "7 d"\n'
    with Served(tmp_path, SITE + people + rota + subscription("call")) as site:
        tab.open(site.url())
        assert not tab.order("[data-order='rotas/call/swap']", contact="second")
        assert "call: second" in tab.text("#duty")
        assert not tab.order("[data-order='assets/slope/raise']", level="warning", message=MARKUP)
        assert [each.contact for each in site.told if each.alarm.cause == "manual"] == ["second"]
        assert "WARNING slope" in tab.text(".card h2")
        assert MARKUP in tab.text(".alarms")
        assert tab.text(".state") == "not acknowledged"
        assert not tab.order("#duty button + button")
        assert "call: first" in tab.text("#duty")
        assert site.post("/api/assets/slope/note", comment="x", level="watch")[0] == 400
