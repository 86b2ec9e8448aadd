"""A browser's tab, used as a person uses it."""

from tests.servers import eventually

PHONE, DESKTOP = (390, 760), (1280, 1400)


class Tab:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def open(self, url, size=DESKTOP):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get(url)

    def texts(self, selector):
        """Of what is visible."""
        script = (
            "return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
            ".map(e => (e.innerText ?? e.textContent).trim())"
        )
        return self.run(script, selector)

    def text(self, selector="body"):
        return next(iter(self.texts(selector)), "")

    def shows(self, words, selector="body"):
        eventually(lambda: words in self.text(selector), f"{words!r} in {selector}")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def box(self, selector):
        script = "return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()"
        return self.run(script, selector)

    def scroll_to(self, selector):
        script = "document.querySelector(arguments[0]).scrollIntoView({block: 'center'});"
        self.run(script + "return new Promise(requestAnimationFrame)", selector)

    def update(self):
        """As the next poll would."""
        self.browser.execute_async_script("refresh().finally(showStaleness).finally(arguments[0])")

    def mouse(self, kind, x, y, **more):
        event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1} | more
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def click(self, selector, times=1):
        """Twice is a double click."""
        script = (
            "const e = document.querySelector(arguments[0]); e.scrollIntoView({block: 'center'});"
            "const b = e.getBoundingClientRect(); return [b.x + b.width / 2, b.y + b.height / 2]"
        )
        x, y = self.run(script, selector)
        for count in range(1, times + 1):
            self.mouse("mousePressed", x, y, clickCount=count)
            self.mouse("mouseReleased", x, y, clickCount=count)

    def fill(self, form, **fields):
        script = (
            "for (const [name, value] of Object.entries(arguments[1])) document.querySelector("
            "`${arguments[0]} [name=${name.replace('_', '')}]:enabled`).value = value"
        )
        self.run(script, form, fields)

    def order(self, button, **fields):
        """Gives it through the dialog. Returns the refusal, if any."""
        self.click(button)
        self.fill("dialog", **fields | ({"by": "night shift"} if self.texts("[name=by]") else {}))
        return self.confirm()

    def confirm(self):
        self.click("dialog .primary")
        eventually(lambda: not self.texts("dialog") or self.text("#refusal"), "an answer")
        self.update()
        return self.text("#refusal")
