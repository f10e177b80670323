"""Whole tables, as people save them."""

from datetime import date, time, timedelta

import pytest

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.inputs.sites.reader import read_sites

TWO = [("Quay", (53.3496, -6.2782)), ("Mill", (53.3535, -6.2653))]
TOWN = "name,lat,lon\n" + "".join(f"s{i},53.3{i}11,-6.2{i}11\n" for i in range(6))


def places(table):
    return [(site.name, site.position) for site in table.sites]


def notices(table):
    return " ".join(table.reading.notices)


@pytest.mark.parametrize(
    "text",
    [
        "NAME\tLAT\tLNG\r\n\r\nQuay\t53.3496\t-6.2782\r\n\t\t\r\n Mill \t53.3535\t-6.2653",
        "Sites, May\rby area, name\r\rNom;Longitude;Latitude\rQuay;-6,2782;53,3496\r"
        "Mill;-6,2653;53,3535",
        "sep=|\nstop_name|stop_lat|stop_lon\nQuay|53.3496|-6.2782\nMill|53.3535|-6.2653\nTotal||",
        "Depot at,53.3401,-6.2601\nname,lat,lon\nQuay\0,53.3496,-6.2782\n# north\n"
        "Mill,53.3535,-6.2653\nTotal,106.7031,-12.5435",
        'site, where\nQuay, "53.3496, -6.2782"\nMill, "53.3535, -6.2653"',
        "city name,ANL_NAME,SHAPE\nD,Quay,POINT (-6.2782 53.3496)\nD,Mill,POINT (-6.2653 53.3535)",
        "Cím;lon/lat\nQuay;-6.2782,53.3496\nMill;-6.2653,53.3535",
        "name,X,Y\nQuay,-6.2782,53.3496\nname,X,Y\nMill,-6.2653,53.3535",
        "name,x,y,POINT_X,POINT_Y\nQuay,714000,734000,-6.2782,53.3496\n"
        "Mill,715000,735000,-6.2653,53.3535",
        "Name;Latitude_WGS84;Longitude_WGS84\nИмя;Широта в WGS-84;Долгота\n"
        "Quay;53.3496;-6.2782\nMill;53.3535;-6.2653",
        "name;geo;wkt\nQuay;-6.2782,53.3496;POINT(-6.2782 53.3496)\n"
        "Mill;-6.2653,53.3535;POINT(-6.2653 53.3535)",
    ],
)
def test_layouts(read, text):
    assert places(read(text)) == TWO


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        *(
            (e, "name,lat,lon", ["Café", "東京"])
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
        ("cp1252", "name,lat,lon", ["Café", "Mill"]),
        (
            "cp1252",
            "name,lat,lon",
            ["Müller’s Bäckerei an der Hauptstraße", "Gärtnerei Schön – Süd"],
        ),
        ("mac_roman", "name,lat,lon", ["Café Zürich", "Hôtel Genève"]),
        ("cp1250", "name,lat,lon", ["Łódź Główna", "Świętokrzyska"]),
        ("cp1250", "name,lat,lon", ["Náměstí Míru", "Křižíkova"]),
        ("cp1254", "name,lat,lon", ["Beşiktaş", "Kadıköy Çarşı"]),
        ("cp1251", "Название,Широта,Долгота", ["Парк", "Школа"]),
        ("cp1251", "name,lat,lon", ["Центральный парк культуры", "Школа номер пять"]),
        ("cp932", "名称,緯度,経度", ["㈱市川", "公園"]),
        ("cp932", "name,lat,lon", ["市川グループホーム", "いこい荘"]),
        ("cp949", "시설명,위도,경도", ["강남", "역삼"]),
        ("gb18030", "名称,纬度,经度", ["公园", "学校"]),
        ("cp950", "名稱,緯度,經度", ["公園", "學校"]),
    ],
)
def test_encodings(read, encoding, header, names):
    text = f"{header}\n{names[0]},53.3496,-6.2782\n{names[1]},53.3535,-6.2653\n"
    assert [site.name for site in read(text.encode(encoding)).sites] == names


def test_every_column_and_flags_for_empty_cells(read):
    table = read(
        "Site;Lat;Lon;Interval (weeks);Service [h];Pay €;Late fee per day;Days;Hours;Last_Visit\n"
        "Quay;53,3496;-6,2782;2;0,5;1.200;2,5;Mon-Wed;9-17;03/04/2025\n"
        "Mill;53,3535;-6,2653;;-;;;;;25/04/2025\n",
        service=12,
        pay=3,
        closes="15:00",
    )
    fields = ("every_days", "service_seconds", "pay", "late_fee", "days", "closes", "last_visit")
    assert [[getattr(site, field) for field in fields] for site in table.sites] == [
        [14, 1800, 1200, 2.5, (0, 1, 2), 61_200, date(2025, 4, 3)],
        [7, 720, 3, None, None, 54_000, date(2025, 4, 25)],
    ]
    assert "'1.200' = 1200" in table.reading.used["pay"]


def test_workbook_with_typed_cells_a_merged_one_and_a_cover_sheet(workbook):
    rows = [
        ["Our sites"],
        [],
        [None, "ID", "lat", "lon", "visits per week", "service", "opens", "last visit"],
        [None, 17, 53.3496, -6.2782, 2, timedelta(minutes=20), time(9, 30), date(2025, 3, 4)],
        [None, 18, 53.3535, -6.2653, None, 15],
    ]
    table = read_sites(workbook(Cover=[["Read me"]], Sites=rows, merge="E4:E5"))
    first, second = table.sites
    assert (first.name, first.service_seconds, first.opens) == ("17", 1200, 34_200)
    assert (first.last_visit, second.every_days) == (date(2025, 3, 4), 4)
    assert "'Cover'" in notices(table)


def test_an_error_in_a_workbook_is_not_an_empty_cell(workbook):
    path = workbook(Sites=[["lat", "lon", "every"], [53.3, -6.2, "#REF!"], [53.3, -6.2, 7]])
    with pytest.raises(InputError, match=r"row 2.*#REF!"):
        read_sites(path, every=7)


def test_names_stay_as_typed_and_equal_ones_get_a_suffix(read):
    names = ["A", "A", "A (2)", '"two\r\nlines"', "", "=1+1", "007", "NA"]
    table = read("name,lat,lon\n" + "".join(f"{name},53.3496,-6.2782\n" for name in names))
    wanted = ["A", "A (3)", "A (2)", "two\nlines", "Line 7", "=1+1", "007", "NA"]
    assert [site.name for site in table.sites] == wanted


def test_ignored_columns_are_named_with_a_hint(read):
    rows = "".join(f"s{i},53.3496,-6.2782,5,Parks,red\n" for i in range(3))
    assert read(f"name,lat,lon,servce,days,colour\n{rows}").reading.ignored == [
        "'servce' (did you mean 'service'?)",
        "'days' (not read as 'days': line 2 has 'Parks')",
        "'colour'",
    ]


def test_columns_override(read):
    text = "Title\na,b,c,name,every\n53.3496,-6.2782,Quay,x,1\n53.3535,-6.2653,Mill,y,1"
    table = read(text, columns={"latitude": "A", "lon": "2", "name": "c", "every": ""})
    assert places(table) == TWO
    assert table.sites[0].every_days == 7


def test_depot(read):
    assert read(TOWN + "DEPOT,53.3,-6.2").depot.position == (53.3, -6.2)
    assert read(TOWN, depot="53.31,-6.21").depot.position == (53.31, -6.21)
    assert "s2" not in dict(places(read(TOWN, depot="S2")))
    assert read(TOWN + "depot,53.3,-6.2", depot=(53.31, -6.21)).depot.name == "depot (2)"
    assert read(TOWN).depot.position == pytest.approx((53.3261, -6.2261), abs=1e-4)
    assert "centre" in notices(read(TOWN))
    across = read("lat,lon\n-16.8001,179.9901\n-16.8001,-179.9901")
    assert abs(across.depot.position[1]) == pytest.approx(180)


def test_x_and_y_on_evidence(read):
    assert places(read("name,x,y\na,3,4\nb,30,12"))[0] == ("a", (3, 4))
    assert places(read("name,x,y\na,714000,734000\nb,715000,735000"))[0] == ("a", (714, 734))
    korean = read("name,x,y\na,37.4979,127.0275\nb,37.5006,127.0364")
    assert (korean.sites[0].position, korean.is_planar) == ((37.4979, 127.0275), False)
    assert "swapped" in notices(korean)
    unclear = "name,x,y\na,0.1234,0.9876\nb,0.8765,0.2345"
    with pytest.raises(InputError, match=r"columns={'lon': 'x', 'lat': 'y'}.*columns={'x': 'x'"):
        read(unclear)
    assert read(unclear, columns={"x": "x", "y": "y"}).is_planar
    assert not read(unclear, columns={"lon": "x", "lat": "y"}).is_planar


def test_bad_rows_stop_the_run_or_are_left_out(read):
    text = TOWN + "far,35.3,-6.2\nzero,0,0\nodd,?,-6.2\nturned,-6.21,53.31\nA, B,53.3,-6.2\nnone,,"
    with pytest.raises(InputError) as refusal:
        read(text)
    for line, name in enumerate(["far", "zero", "odd", "turned", "A", "none"], start=8):
        assert f"line {line}, '{name}'" in str(refusal.value)
        assert f"line {line}, '{name}'" in notices(read(text, skip_bad_rows=True))
    assert str(refusal.value).count("swapped") == 1
    assert places(read(text, skip_bad_rows=True)) == places(read(TOWN))


def test_a_site_that_a_crew_could_reach_is_kept_with_a_notice(read):
    assert "Check line 8, 'far'" in notices(read(TOWN + "far,53.9,-6.2"))
    assert len(read(TOWN + "far,35.3,-6.2", allow_far=True).sites) == 7


def test_a_table_that_lies_in_the_sea_looks_swapped(read):
    assert "swapped" in notices(read(TOWN.replace("lat,lon", "lon,lat")))
    assert "swapped" not in notices(read(TOWN))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("name,lat,lon\n", {}, "no row below"),
        ("Quay,53.3496,-6.2782\n", {}, "has no header"),
        ("name,address\nQuay,1 Quay St\n", {}, "no columns hold a position"),
        ("lat,lon\n139.91,35.73\n139.92,35.74", {}, "swapped.*columns={'lat': 'lon'"),
        ("lat,lon\n533496,-62782\n533535,-62653", {}, "not degrees"),
        (TOWN.replace("s1", '"s1'), {}, "line 3 opens a quote"),
        (TOWN.replace("s1", '"s1').replace("s4", '"s4'), {}, "line 3 opens a quote"),
        ("lat,lon,evry\n53.3,-6.2,7", {"every": None}, "did you mean 'every'"),
        ("lat,lon,every\n53.3,-6.2,wekly\n53.3,-6.2,7", {}, "line 2.*'wekly'"),
        ("lat,lon,last visit\n" + "53.3,-6.2,03/04/2025\n" * 4, {}, "date_order='dmy'"),
        (TOWN, {"every": "soon"}, "^every is 'soon'"),
        (TOWN, {"depot": "s22"}, "Did you mean 's2'"),
        (TOWN, {"depot": "-6.2,53.3"}, "swapped"),
        (TOWN, {"columns": {"nme": "name"}}, "Did you mean 'name'"),
        (TOWN, {"encoding": "rot13"}, "encoding is"),
        (TOWN, {"sheet": "Sites"}, "no sheet"),
    ],
)
def test_refusals_name_the_cure(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "count", "name", "position"),
    [
        ("dublin_bike_stations", 100, "SMITHFIELD NORTH", (53.349562, -6.278198)),
        ("vancouver_drinking_fountains", 278, "Almond Park", (49.261086, -123.184745)),
        ("buenos_aires_police_stations", 57, "COMISARIA 52", (-34.683121, -58.468944)),
        ("helsinki_city_bike_stations", 457, "Hanasaari", (60.16582, 24.840319)),
        ("toulouse_bike_stations", 284, "LAFAYETTE", (43.604880, 1.445284)),
    ],
)
def test_municipal_lists(shared, file, count, name, position):
    sites = read_sites(shared / "data" / "sites" / f"{file}.csv", every=7).sites
    assert (len(sites), sites[0].name.splitlines()[-1]) == (count, name)
    assert sites[0].position == pytest.approx(position, abs=1e-6)


@pytest.mark.slow
def test_a_municipal_list_stops_at_its_mistyped_row(shared):
    path = shared / "data" / "sites" / "ichikawa_mobile_library_stops.csv"
    with pytest.raises(InputError, match=r"1 row cannot be used.\n  line 15, '菅野小学校'"):
        read_sites(path, every=7)
    assert len(read_sites(path, every=7, skip_bad_rows=True).sites) == 24
