import pytest

from tests.planner.travel.roads.town import BUSY_WAYS, town_xml


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The town's map, in a folder whose name OSRM's own programs cannot take."""
    pytest.importorskip("osrm", reason="needs the extra 'roads', and so Python 3.12")
    path = tmp_path_factory.mktemp("my maps é") / "old town.osm"
    path.write_text(town_xml())
    return path


@pytest.fixture(scope="session")
def busy_town(town):
    """The town with a motorway, a tunnel, a toll bridge, and a ferry to the village."""
    path = town.with_name("busy.osm")
    path.write_text(town_xml(BUSY_WAYS))
    return path


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("a cache")


@pytest.fixture(autouse=True)
def cache(shared_cache, monkeypatch):
    """Keeps the user's own cache out of it. `cache(folder)` picks another folder."""

    def use(folder):
        monkeypatch.setattr("ihrrp_jax.planner.formats.cache.user_cache_path", lambda _: folder)
        return folder

    use(shared_cache)
    return use
