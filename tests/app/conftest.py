from contextlib import ExitStack

import pytest

from tests.app.running import running
from tests.app.screen import DEVICES, Screen
from tests.browsing import browser  # noqa: F401
from tests.project.conftest import path, project  # noqa: F401
from tests.project.firm import create, customers

MARKUP = "<img src=x onerror=alert(1)>&amp; " + "Long" * 25
SITES = customers(*["weekly"] * 14, *["2 weeks"] * 2, service=50, address="")
SITES[1] |= {"name": "Bäckerei Groß", "address": "Rue d'Été 12, Ashby"}
SITES[2] |= {"name": MARKUP}


@pytest.fixture(autouse=True)
def _quick_and_apart(loose_bound, monkeypatch, tmp_path_factory):
    """No project shows the bound, and no test uses the user's cache."""
    cache = tmp_path_factory.getbasetemp()
    monkeypatch.setattr("ihrrp_jax.planner.formats.cache.user_cache_path", lambda _: cache)


@pytest.fixture(scope="session")
def _made(tmp_path_factory):
    """What `path` copies: sixteen customers and the crews Ash and Birch, over six weeks."""
    create(made := tmp_path_factory.mktemp("made") / "firm.ihrrp", SITES, iterations=500)
    return made


@pytest.fixture
def start(tmp_path):
    """Starts the app in the test's folder."""
    with ExitStack() as stack:
        yield lambda *file, **options: stack.enter_context(running(tmp_path, *file, **options))


@pytest.fixture
def app(start, path):  # noqa: F811
    return start(path)


@pytest.fixture(params=DEVICES)
def visit(request, browser, start):  # noqa: F811
    """Opens an app. The test fails on anything in the console, and any request to another host."""
    context = browser.new_context(**DEVICES[request.param])
    faults = []
    yield lambda app: Screen(context, app, faults, is_touched=request.param == "tablet")
    context.close()
    assert not faults
