"""The operator page and the report, in real Chromium."""

from tests.commands import ROOT, Daemon, brinkwatch, json_lines
from tests.servers import MqttPeer, eventually, free_port
from tests.sites import fast, sensor

MARKUP = "<img src=x onerror=alert(1)>"


def text(browser, selector="body"):
    return browser.execute_script(
        "return document.querySelector(arguments[0])?.innerText", selector
    )


def give_order(browser, action, comment=""):
    browser.find_element("css selector", f"[data-order$='/{action}']").click()
    browser.find_element("name", "by").clear()
    browser.find_element("name", "by").send_keys("night shift")
    browser.find_element("name", "comment").send_keys(comment)
    browser.find_element("css selector", "dialog .primary").click()


def test_an_alarm_appears_is_acknowledged_and_the_page_goes_stale(tmp_path, broker, browser):
    port = free_port()
    tables = sensor(f'"{MARKUP}"', asset="bridge") + sensor("a")
    tables += (
        fast("evacuate", 'action = "Close the road"') + f'[web]\nlisten = "127.0.0.1:{port}"\n'
    )
    daemon = Daemon(tmp_path / "page", broker, tables, site_keys='timezone = "Asia/Tokyo"')
    with daemon, MqttPeer(broker) as peer:
        daemon.wait_for_log("web: connected")
        browser.set_window_size(390, 800)
        browser.get(f"http://127.0.0.1:{port}/")
        assert "bridge" in text(browser, ".card h2")
        assert "JST" in text(browser, "header")
        brinkwatch("window", daemon.site, "slope", "--by", "shotfirer", "--until", "1 h")
        eventually(lambda: "work window" in text(browser, "[data-asset=slope]").lower())

        daemon.trip(peer)
        eventually(lambda: text(browser, ".card .action") == "Close the road")
        assert "EVACUATE slope" in text(browser, ".card h2")
        assert browser.title.startswith("EVACUATE")
        brinkwatch("window", daemon.site, "slope", "--by", "shotfirer", "--end")
        eventually(lambda: "work window" not in text(browser, "[data-asset=slope]").lower())
        assert browser.execute_script("return document.body.scrollWidth <= innerWidth")

        give_order(browser, "reset")
        eventually(lambda: "still holds" in text(browser, "#refusal"))
        browser.find_element("id", "cancel").click()
        give_order(browser, "ack", MARKUP)
        eventually(lambda: text(browser, ".state") == "acknowledged by night shift")
        assert MARKUP in text(browser, ".comment")
        assert json_lines("alarms", daemon.site)[0]["comment"] == MARKUP

        give_order(browser, "reset", "the wire was pulled by a lorry")
        eventually(browser.find_element("id", "override").is_displayed)
        assert "a moves at 30 mm/min" in text(browser, "#refusal")
        browser.find_element("name", "override").click()
        browser.find_element("css selector", "dialog .primary").click()
        eventually(lambda: "EVACUATE" not in browser.title)

        for name in (MARKUP, "a"):
            browser.get(f"http://127.0.0.1:{port}/")
            browser.get(browser.find_element("link text", name).get_attribute("href"))
            assert text(browser, "section h2").startswith(name)
            assert len(browser.find_elements("tag name", "figure")) == 4
            assert not browser.find_elements("tag name", "img")

        browser.get(f"http://127.0.0.1:{port}/")
        banner = browser.find_element("id", "stale")
        assert not banner.is_displayed()
        broker.stop()
        eventually(lambda: "NOT WATCHING" in text(browser))
        daemon.stop()
        eventually(banner.is_displayed)
        assert "NOT LIVE" in banner.text


def test_the_report_is_one_file_with_plots_and_the_alarm_timeline(tmp_path, browser):
    report, examples = tmp_path / "report.html", ROOT / "examples"
    brinkwatch("replay", examples / "slope.csv", "--site", examples, "--report", report)
    browser.get(report.as_uri())
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert "slope: collapse" in text(browser, ".timeline")
    for style in ("measured", "fitted", "dots", "band"):
        assert browser.find_element("css selector", f"figure > svg .{style}").size["width"] > 20
