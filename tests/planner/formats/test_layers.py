"""Sites from GeoJSON, KML, GPX and shapefiles, in degrees or on a map grid."""

import io
import json
import zipfile

import pytest
import shapefile
from hypothesis import given, settings
from pyproj import CRS

from ihrrp_jax.model.errors import InputError
from tests.planner.inputs.sites.test_limits import damaged, pose_or_refuse, rewritten

SITES = [("Café", 60.0, 10.0, 14), ("Mølle", 60.01, 10.02, 28)]
# The same on Web Mercator, by its formulas.
GRID = [(1113194.91, 8399737.89), (1115421.30, 8401964.62)]


def zipped(**parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name.replace("_", "."), part)
    return content.getvalue()


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def geojson():
    return collection(*(feature("Point", [x, y, 5], name=n, every=e) for n, y, x, e in SITES))


def geojson_on_a_grid():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    features = (
        feature("MultiPoint", [xy], tags={"name": name, "every": every}, x=1, y=2)
        for (name, _, _, every), xy in zip(SITES, GRID, strict=True)
    )
    return collection(*features, crs=crs)


def kml(data='<ExtendedData><Data name="every"><value>{}</value></Data></ExtendedData>'):
    marks = "".join(
        f"<Placemark><name>{name}</name>{data.format(every)}"
        f"<Point><coordinates>\n {x}, {y},0\n</coordinates></Point></Placemark>"
        for name, y, x, every in SITES
    )
    return f'<kml xsi:schemaLocation="x"><Document><Folder>{marks}</Folder></Document></kml>'


def gpx(tag="wpt"):
    points = "".join(
        f'<{tag} lat="{y}" lon="{x}"><name>{name}</name>'
        f"<extensions><ogr:every>{every}</ogr:every></extensions></{tag}>"
        for name, y, x, every in SITES
    )
    return f'<?xml version="1.0"?><gpx>{points if tag == "wpt" else f"<rte>{points}</rte>"}</gpx>'


def shapefile_parts(encoding="utf-8"):
    shp, dbf = io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shp, shx=io.BytesIO(), dbf=dbf, encoding=encoding) as writer:
        writer.field("NAME", "C", 20)
        writer.field("EVERY", "N", 4)
        for (name, _, _, every), xy in zip(SITES, GRID, strict=True):
            writer.point(*xy)
            writer.record(name, every)
    wkt = CRS.from_epsg(3857).to_wkt("WKT1_ESRI")
    return {"a_shp": shp.getvalue(), "a_dbf": dbf.getvalue(), "a_prj": wkt}


def on_a_grid(header):
    rows = (
        f"{name};{x};{y};{every}" for (name, _, _, every), (x, y) in zip(SITES, GRID, strict=True)
    )
    return "\n".join([f"name;{header};every", *rows])


FILES = {
    "geojson": geojson,
    "geojson on a grid": geojson_on_a_grid,
    "geojson in utf-16": lambda: geojson().encode("utf-16"),
    "kml": kml,
    "kml with a schema": lambda: kml(
        '<SchemaData><SimpleData name="every">{}</SimpleData></SchemaData>'
    ),
    "kml with a list": lambda: kml(
        "<description><![CDATA[By the gate<br>every: {}]]></description>"
    ),
    "kml with a table": lambda: kml(
        "<description><![CDATA[<table><tr><td>every</td><td>{}</td></tr></table>]]></description>"
    ),
    "kml in latin-1": lambda: f'<?xml version="1.0" encoding="ISO-8859-1"?>{kml()}'.encode(
        "latin-1"
    ),
    "kmz": lambda: zipped(doc_kml=kml(), icon_png=b"\x89PNG"),
    "gpx": gpx,
    "gpx with a route": lambda: gpx("rtept"),
    "shapefile": lambda: zipped(**shapefile_parts(), a_cpg="UTF-8"),
    "shapefile in a code page": lambda: zipped(**shapefile_parts("cp1252")),
    "a grid in the header": lambda: on_a_grid("X (EPSG:3857);Y (EPSG:3857)"),
}


def assert_are_the_sites(table):
    assert [(site.name, site.every_days) for site in table.sites] == [s[::3] for s in SITES]
    for site, (_, lat, lon, _) in zip(table.sites, SITES, strict=True):
        assert site.position == pytest.approx((lat, lon), abs=1e-6)


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_same_sites(read, kind):
    assert_are_the_sites(read(FILES[kind]()))


@pytest.mark.parametrize("header", ["X;Y", "Easting;Northing", "lon;lat"])
def test_a_named_grid_gives_degrees(read, header):
    assert_are_the_sites(read(on_a_grid(header), crs="epsg:3857"))


@pytest.mark.parametrize("depot", ["60,10", "1113194.91,8399737.89"])
def test_a_depot_may_be_in_degrees_or_on_the_grid(read, depot):
    table = read(on_a_grid("X;Y"), crs=3857, depot=depot)
    assert table.depot.position == pytest.approx((60, 10), abs=1e-6)


def test_a_grid_without_a_name_gets_a_notice(read):
    assert "crs='EPSG:3857'" in read(on_a_grid("X;Y")).reading.notices[0]
    assert "crs" not in read(on_a_grid("X;Y"), plane_unit="m").reading.notices[0]


@pytest.mark.parametrize(
    ("text", "crs", "message"),
    [
        (on_a_grid("X;Y"), "EPSG:99999", "is not known"),
        (on_a_grid("X;Y"), "+init=/etc/proj:1", "is not known"),
        (on_a_grid("X;Y"), "EPSG:4326", "no position in EPSG:4326"),
        ("name,lat,lon\nA,52.2,-1.3", "EPSG:27700", "no position in EPSG:27700"),
        ("name,X,Y\nA,6672000,385000", "EPSG:3067", "'X' looks like the northing"),
    ],
)
def test_a_grid_that_does_not_fit_is_refused(read, text, crs, message):
    with pytest.raises(InputError, match=message):
        read(text, crs=crs)


def test_an_area_is_taken_at_its_middle_and_a_line_is_no_site(read):
    ring = [[10, 60], [10.002, 60], [10.002, 60.002], [10, 60.002], [10, 60]]
    line = feature("LineString", ring[:3], name="Drive")
    table = read(collection(feature("Polygon", [ring], name="Park"), line))
    assert [(site.name, site.position) for site in table.sites] == [("Park", (60.001, 10.001))]
    assert "feature 2, 'Drive', is left out" in table.reading.notices[0]
    assert "feature 1, 'Park', is taken at the middle" in table.reading.notices[1]
    assert read(collection(line)).sites[0].position == pytest.approx((60, 10.002))


@pytest.mark.parametrize("point", [None, [], [float("nan"), 60], [1e99, 60], ["n/a", 60]])
def test_a_feature_without_a_position_is_named(read, point):
    with pytest.raises(InputError, match=r"feature 2, 'B': (It has no|The) position"):
        read(collection(feature("Point", [10, 60], name="A"), feature("Point", point, name="B")))


def test_a_deleted_record_does_not_shift_the_others(read):
    parts = shapefile_parts()
    first = int.from_bytes(parts["a_dbf"][8:10], "little")
    parts["a_dbf"] = parts["a_dbf"][:first] + b"*" + parts["a_dbf"][first + 1 :]
    (site,) = read(zipped(**parts)).sites
    assert (site.name, site.position) == ("Mølle", pytest.approx((60.01, 10.02)))


ENTITIES = '<?xml version="1.0"?><!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: ENTITIES + kml(), "DOCTYPE"),
        (lambda: zipped(doc_kml=ENTITIES + kml()), "DOCTYPE"),
        (lambda: zipped(content_xml=ENTITIES + "<a/>"), "DOCTYPE"),
        (lambda: zipped(doc_kml=b" " * (2**27 + 1)), "unpacks to 128 MB"),
        (lambda: "<kml>" + "<Folder>" * 100, "nested over"),
        (lambda: "<kml>" + "<a/>" * 5_000_000, "XML tags"),
        (lambda: "<kml><NetworkLink><href>b.kml</href></NetworkLink></kml>", "not followed"),
        (lambda: '<?xml version="1.0"?><gpx><trk/></gpx>', "tracks are not read"),
        (lambda: '{"sites": []}', "no GeoJSON"),
        (lambda: shapefile_parts()["a_shp"], "Zip it with"),
        (lambda: zipped(a_shp=shapefile_parts()["a_shp"]), "lacks 'a.dbf'"),
        (lambda: zipped(a_txt="x"), "Unpack it"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content())


@pytest.mark.slow
def test_any_damage_to_a_layer(read, save):
    texts = [FILES[kind]() for kind in ("geojson on a grid", "kml", "kml with a list", "gpx")]
    contents = damaged(zipped(doc_kml=kml()))
    for text in texts:
        contents |= damaged(text.encode())
    path = save(FILES["shapefile"](), "layer.zip")
    for part in ("a.shp", "a.dbf", "a.prj", "a.cpg"):
        changes = damaged(zipfile.ZipFile(path).read(part))
        contents |= changes.map(lambda new, name=part: rewritten(path, {name: lambda _: new}))

    @settings(max_examples=600)
    @given(contents)
    def check(content):
        pose_or_refuse(read, content)

    check()
