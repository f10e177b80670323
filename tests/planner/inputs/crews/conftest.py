import pytest

from tests.planner.stages import prepare

TOWN = "name,lat,lon,every\nDepot,52.2,-1.3,\nA,52.21,-1.31,7\nB,52.22,-1.33,7\nC,52.19,-1.28,7\n"


def town_with(header, *cells, depot=""):
    """The town with more columns, which are given with semicolons between them."""
    lines = TOWN.replace(",", ";").splitlines()
    return "".join(f"{a};{b}\n" for a, b in zip(lines, (header, depot, *cells), strict=False))


def remarks(formulation):
    """All that is said of what was ignored or assumed."""
    return " ".join([*formulation.terms.notices, *formulation.roster.table.reading.ignored])


@pytest.fixture
def pose(save):
    """The formulation for sites and crews, each a text or a file, and options of `plan`."""

    def prepared(sites=TOWN, crew_table=None, **options):
        if crew_table is not None:
            options["fleet"] = save(crew_table, "crews.csv")
        return prepare(save(sites) if isinstance(sites, str) else sites, **options)

    return prepared
