"""An invented town: a grid of streets, parted by a river with one bridge at its southern end."""

from itertools import count

SOUTH, WEST, STEP, SIZE = 50.0, 14.0, 0.002, 12
RIVER = 5.5  # It runs between these two columns of junctions.


def at(row, column):
    return round(SOUTH + row * STEP, 7), round(WEST + column * STEP, 7)


def town_xml(more=()):
    """The sea lies to the south, a pond in the north-west, and a village on its own east.

    `more` has further ways, each as its points and its tags.
    """
    nodes, ways, numbers = {}, [], count(1)

    def way(points, **tags):
        refs = "".join(f'<nd ref="{nodes.setdefault(at(*p), len(nodes) + 1)}"/>' for p in points)
        labels = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        ways.append(f'<way id="{next(numbers)}" version="1">{refs}{labels}</way>')

    for i in range(SIZE):
        way([(row, i) for row in range(SIZE)], highway="residential")
        for columns in (range(6), range(6, SIZE)):
            way([(i, column) for column in columns], highway="residential")
    way([(0, 5), (0, 6)], highway="primary")
    way([(11, 5), (11, 6)], highway="footway")
    way([(SIZE, RIVER), (-1, RIVER)], waterway="river")
    way([(-1, -2), (-1, 28)], natural="coastline")
    way([(9.2, 1.2), (9.2, 1.8), (9.8, 1.8), (9.8, 1.2), (9.2, 1.2)], natural="water")
    for i in range(8):
        way([(row, 20 + i) for row in range(8)], highway="residential")
        way([(i, 20 + column) for column in range(8)], highway="residential")
    way([(0, 0), (-3, 0)], highway="footway")  # A pier.
    for points, tags in more:
        way(points, **tags)
    listed = (f'<node id="{i}" version="1" lat="{y}" lon="{x}"/>' for (y, x), i in nodes.items())
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join([*listed, *ways])}</osm>'


FERRY = {"route": "ferry", "motorcar": "yes", "foot": "yes", "bicycle": "yes", "duration": "00:12"}
# Each of these passes 7 m from a site in BESIDE, whose street is 21 m away.
BESIDE = {"Motorway": (5.5, -0.15), "Link": (11.1, 0.5), "Tunnel": (7.1, 2.5), "Fast": (8.1, 8.5)}
BUSY_WAYS = [
    ([(0, 0), (0, -0.2)], {"highway": "motorway_link"}),
    ([(0, -0.2), (11.13, -0.2)], {"highway": "motorway"}),
    ([(11.13, -0.2), (11.13, 1), (11, 1)], {"highway": "motorway_link"}),
    ([(7, 1), (7.13, 1.1), (7.13, 3.9), (7, 4)], {"highway": "tertiary", "tunnel": "yes"}),
    ([(8, 7), (8.13, 7.1), (8.13, 9.9), (8, 10)], {"highway": "trunk", "motorroad": "yes"}),
    ([(2, 3), (3, 4)], {"highway": "service", "tunnel": "building_passage"}),
    ([(10, 5), (10, 6)], {"highway": "primary", "toll": "yes"}),
    ([(3, 11), (3, 20)], FERRY | {"name": "Heron"}),
]


def sites_csv(**places):
    """A weekly table with a depot, two sites across the river from each other, and these."""
    places = {"Depot": (2, 1.5), "West": (11, 4.5), "East": (11, 6.5), "Mill": (4, 9.5)} | places
    rows = ("{},{},{},7".format(name, *at(*place)) for name, place in places.items())
    return "\n".join(["name,lat,lon,every", *rows])
