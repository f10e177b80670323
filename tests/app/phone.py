"""A crew's phone: its requests, and its page in a browser."""

import uuid
from datetime import datetime, time
from zoneinfo import ZoneInfo

import requests
from playwright.sync_api import expect

from tests.app.screen import Screen

ZONE = "Europe/Berlin"


class Link:
    """A crew's links, used without anything else."""

    def __init__(self, app, crew):
        found = app.post("~/links", json={"crew": crew}).json()["links"][crew]
        self.root, self.address, self.feed = app.root, found["sheet"], found["feed"]

    def request(self, method, url, **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, url, **options)

    def sheet(self):
        (response := self.request("get", f"{self.address}/sheet")).raise_for_status()
        return response.json()

    def stops(self, when):
        """By name, the numbers of a day's sites."""
        (lines,) = (day["lines"] for day in self.sheet()["days"] if day["date"] == str(when))
        return {line["name"]: line["site"] for line in lines if line["step"] == "site"}

    def send(self, *ticks):
        return self.request("post", f"{self.address}/ticks", json={"ticks": ticks})


def new_tick(site, when, outcome="done", **more):
    return {"id": uuid.uuid4().hex, "site": site, "date": str(when), "outcome": outcome} | more


def moment(when, clock):
    return datetime.combine(when, time.fromisoformat(clock), ZoneInfo(ZONE))


class Phone(Screen):
    """Everything is tapped."""

    def stop(self, name):
        heading = self.page.locator("h2").get_by_text(name, exact=True)
        return self.page.locator("li.card").filter(has=heading)

    def press(self, *names):
        for name in names:
            self.top.get_by_role("button", name=name, exact=True).tap()

    def says(self, text):
        expect(self.page.locator("#signal")).to_contain_text(text)

    def settle(self):
        expect(self.page.locator("main > *").first).to_be_visible()

    def wait_a_while(self):
        """Until it asks the office again."""
        self.page.clock.run_for(21_000)
