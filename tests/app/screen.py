"""The app in a browser, used as a person would."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

DEVICES = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "tablet": {
        "viewport": {"width": 768, "height": 1024},
        "has_touch": True,
        "color_scheme": "dark",
    },
}
expect.set_options(timeout=120_000)  # A first search may have to compile.


class Screen:
    """Buttons and fields are those of the top dialog, if one is open."""

    def __init__(self, context, app, faults, *, is_touched):
        self.page, self.faults, self.is_touched = context.new_page(), faults, is_touched
        self.page.set_default_timeout(120_000)
        self._watch(self.page, app)
        self.page.on("popup", lambda page: self._watch(page, app))
        self.page.goto(app.address)

    def _watch(self, page, app):
        own = (app.root, f"blob:{app.root}", "data:")
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        page.on("console", lambda message: self.faults.append(message.text))
        page.on("request", lambda r: r.url.startswith(own) or self.faults.append(r.url))

    @property
    def top(self):
        return self.page.locator("body:not(:has(dialog)), dialog:last-of-type")

    def press(self, *names):
        for name in names:
            self.top.get_by_role("button", name=name, exact=True).first.click()

    def follow(self, name):
        self.top.get_by_role("link", name=name, exact=True).first.click()
        self.settle()

    def settle(self):
        expect(self.page.locator("main:not([aria-busy]) > *")).to_be_visible()

    def field(self, label):
        return self.top.get_by_label(label, exact=True)

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).blur()

    def choose_file(self, opener, path):
        with self.page.expect_file_chooser() as chooser:
            opener.click()
        chooser.value.set_files(path)

    def sees(self, *texts):
        for text in texts:
            expect(self.top).to_contain_text(text, use_inner_text=True)

    def accept(self, *told):
        """Accept the proposal that is shown, and read whom to tell."""
        self.sees("Make this change?")
        self.top.get_by_role("button", name="Accept").click()
        self.sees("Saved. Whom to tell", *told)
        self.press("Done")
        expect(self.page.locator("dialog")).to_have_count(0)
        self.settle()

    def drag(self, stop, target):
        target.scroll_into_view_if_needed()
        boxes = (own.bounding_box() for own in (stop.locator(".grip"), target))
        ends = [{"x": b["x"] + b["width"] / 2, "y": b["y"] + b["height"] / 2} for b in boxes]
        if not self.is_touched:
            self.page.mouse.move(**ends[0])
            self.page.mouse.down()
            self.page.mouse.move(**ends[1], steps=3)
            return self.page.mouse.up()
        finger = self.page.context.new_cdp_session(self.page)
        for kind, points in (("touchStart", ends[:1]), ("touchMove", ends[1:]), ("touchEnd", [])):
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def check(self):
        """Nothing is wider than the window, and axe-core finds no serious fault."""
        self.settle()
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        found = Axe().run(self.page).response["violations"]
        serious = [own for own in found if own["impact"] in ("serious", "critical")]
        assert not [(own["id"], [node["html"] for node in own["nodes"]]) for own in serious]
