"""An invented town: a grid of streets, parted by a river with one bridge at its southern end."""

from itertools import count

SOUTH, WEST, STEP, SIZE = 50.0, 14.0, 0.002, 12
RIVER = 5.5  # It runs between these two columns of junctions.


def at(row, column):
    return round(SOUTH + row * STEP, 7), round(WEST + column * STEP, 7)


def town_xml():
    """The sea lies to the south, a pond in the north-west, and a village on its own east."""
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
    listed = (f'<node id="{i}" version="1" lat="{y}" lon="{x}"/>' for (y, x), i in nodes.items())
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join([*listed, *ways])}</osm>'


def sites_csv(**places):
    """A weekly table with a depot, two sites across the river from each other, and these."""
    places = {"Depot": (2, 1.5), "West": (11, 4.5), "East": (11, 6.5), "Mill": (4, 9.5)} | places
    rows = ("{},{},{},7".format(name, *at(*place)) for name, place in places.items())
    return "\n".join(["name,lat,lon,every", *rows])
