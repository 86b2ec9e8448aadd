import os

import pytest
from selenium import webdriver

from tests.daemon.web.browsing import Tab
from tests.servers import program

QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="session")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in QUIET.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as browser:
        # The site is in another zone, whose times the page must keep to.
        browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "America/Lima"})
        yield browser


@pytest.fixture
def tab(chromium):
    yield Tab(chromium)
    errors = [each for each in chromium.get_log("browser") if each["source"] != "network"]
    chromium.get("about:blank")
    assert not errors
