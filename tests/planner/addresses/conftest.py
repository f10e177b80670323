import pytest

from tests.planner.addresses.valley import serving, valley_xml


@pytest.fixture(scope="session")
def valley(tmp_path_factory):
    pytest.importorskip("osmium", reason="needs the extra 'roads', and so Python 3.12")
    path = tmp_path_factory.mktemp("maps") / "valley.osm"
    path.write_text(valley_xml(), encoding="utf-8")
    return path


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("ihrrp_jax.planner.formats.cache.user_cache_path", lambda _: tmp_path)
    return tmp_path


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr("ihrrp_jax.planner.addresses.server.PACE", 0.001)
    with serving() as server:
        yield server
