import json

import numpy as np
import pytest

from ihrrp_jax import InputError, read_sites
from ihrrp_jax.planner.formats.opening import Source, open_source
from ihrrp_jax.planner.inputs.sites.addresses import with_positions
from ihrrp_jax.planner.inputs.sites.reader import sites_in, sites_of, table_in
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.settings import Settings
from tests.planner.addresses.valley import at

MILL, OAK = at("Mühlestrasse", "4"), at("Oak Street")


@pytest.fixture
def read(valley):
    return lambda text, **more: read_sites(text.encode(), **{"roads": valley, "every": 7} | more)


def placed(table):
    return {site.name: pytest.approx(site.position, abs=1e-6) for site in table.sites}


@pytest.mark.parametrize(
    "text",
    [
        'name,address\nA,"Mühlestr. 4, Ahorn"\nB,"2 Oak St\nBüchel"',
        "Kunden 2030\n\nFirma;Straße;Nr.;PLZ;Ort\nA;Mühlestr.;4.0;9401.0;Ahorn\nB;Oak St;2;;-",
        "No,Name,Street,City\n1,A,Mühlestr. 4,Ahorn\nNo,Name,Street,City\n2,B,2 Oak St,\nTotal",
        "Nom;N°;Rue;Code postal;Pays\nA;4;Mühlestr.;9401;Liechtenstein\nB;2;Oak St;9402;",
        "Name;Strasse und Hausnummer;PLZ/Ort\nA;Mühlestr. 4;9401 Ahorn\nB;Oak St 2;9402 Büchel",
        "Name,Billing address,Site address,Address 2\nA,Rietweg 2,Mühlestr. 4,\nB,,,2 Oak St",
        "name,address,zip\nA,<b>Mühlestr. 4</b><br>Ahorn&nbsp;,\nB,2 Oak St,#DIV/0!",
        "Kundennummer;Firma;Anschrift\nK1;A;Mühlestr. 4\nK2;B;2 Oak St",
        "name,location\nA,Mühlestr. 4\nB,2 Oak St",
        f"name,address,lat,lon\nA,Mühlestr. 4,,\nB,Rietweg 2,{OAK[0]},{OAK[1]}",
        "name,address,x,y\nA,Mühlestr. 4,,\nB,2 Oak St,,",
        "Name;Adresse;Lieferadresse\nA;Sankt Annagasse 2, Ahorn;Mühlestr. 4, Ahorn\nB;Oak St 2;-",
        "Name;Strasse;Ort;Lieferstrasse;Lieferort\nA;Oak St 2;Büchel;Mühlestr. 4;Ahorn\n"
        "B;Oak St 2;Büchel;;",
        "Name;Strasse;Nr;Ort;Lieferadresse\nA;Oak St;4;Büchel;Mühlestr. 4\nB;Oak St;2;Büchel;",
        "Name;Address (billing);Address (site)\nA;Rietweg 2;Mühlestr. 4\nB;Rietweg 2;2 Oak St",
        "Name;Adresse (Rechnung);Ort;Einsatzort\nA;Oak St 2;Büchel;Mühlestr. 4\nB;;;Oak St 2",
        "Name;Adresse;Einsatzort\nA;Rietweg 2;Mühlestr. 4, Ahorn\nB;Oak St 2;",
        "Name;Nr;Strasse;Nummer\nA;2;Mühlestr.;4\nB;4;Oak St;2",
    ],
)
def test_addresses_in_one_column_or_several(read, text):
    table = read(text)
    assert placed(table) == {"A": MILL, "B": OAK}
    assert {own.code for own in table.reading.findings if own.is_caveat} <= {Caveat.NO_TOWN}
    assert "found in valley.osm" in table.reading.used["address"]


@pytest.mark.parametrize("street", ["Strasse", "Site address"])
@pytest.mark.parametrize(
    "header",
    [
        *("Ortsname", "Wohngemeinde", "Domizil", "Place", "Postal town", "Ship to city"),
        *("City, State", "Zip/Postal Code", "Lieferadresse Ort"),
    ],
)
def test_a_town_under_any_usual_header_is_heeded(read, street, header):
    text = f"Name;{street};{header}\nA;Mühlestr. 4;9401 Ahorn\nB;Oak St 2;8001 Zürich"
    table = read(text, skip_bad_rows=True)
    assert placed(table) == {"A": MILL} and not table.reading.caveats


def test_rows_placed_without_a_town_get_a_caveat(read):
    [caveat] = read("Name;Strasse;Wo\nA;Mühlestr. 4;Zürich\nB;Oak St 2, 9402;").reading.caveats
    assert "No town or postcode was read for A," in str(caveat).replace("'A'", "A")


@pytest.mark.parametrize(
    "text",
    [
        "Nr,Strasse,PLZ,Ort,Nummer\n2,Mühlestr.,9401,Ahorn,4",
        "Nr,Strasse,Ort\n2,Mühlestr.,Ahorn",
        "No,Street,Town,Number\n2,Oak St,Büchel,4",
    ],
)
def test_a_number_that_may_be_the_customers_is_not_the_houses(read, text):
    with pytest.raises(InputError, match="no house number"):
        read(text)


def test_columns_can_be_named_and_an_address_can_be_the_name(read):
    table = read("wo;wer\nMühlestr. 4;Ahorn", columns={"address": "wo", "town": "wer"})
    assert placed(table) == {"Mühlestr. 4, Ahorn": MILL}
    assert placed(read("address\nMühlestr. 4, Ahorn\n2 Oak St")).keys() == {
        "Mühlestr. 4, Ahorn",
        "2 Oak St",
    }


def test_a_table_with_all_its_positions_looks_nothing_up(read, server):
    table = read("address,town,lat,lon\nSeeweg 1,Dorn,47.1,9.5", nominatim=server.url)
    assert placed(table) == {"Seeweg 1": (47.1, 9.5)} and "address" not in table.reading.used
    assert not server.asked


def test_unsure_rows_stop_the_run_or_are_left_out_and_listed(read, valley):
    text = "name,street,town\nA,Mühlestr. 4,Ahorn\nB,Rietweg 6,Ahorn\nC,Seeweg 1,Dorn\nD,,"
    table = table_in(open_source(text.encode(), "sites"), settings := Settings.read(roads=valley))
    guess = "{:.6f},{:.6f}".format(*at("Rietweg", "4"))
    with pytest.raises(InputError, match=f"(?s)3 rows.*'B'.*{guess}.*'C'.*'D': It has no position"):
        sites_of(table, Settings.read(**settings.given, every=7))
    assert {line: m.precision for line, m in table.matches.items()} == {
        2: "house",
        3: "street",
        4: "none",
    }
    assert table.roles == {0: "name", 1: "street", 2: "town"}
    skipped = read(text, skip_bad_rows=True).reading.skipped_rows
    assert [row.name for row in skipped] == ["B", "C", "D"]


def test_the_depot_may_be_an_address(read):
    text = "name,address\nA,Mühlestr. 4"
    assert read(text, depot="2 Oak St, Büchel").depot.position == OAK
    assert read(f"{text}\nDepot,2 Oak St").depot.position == OAK
    with pytest.raises(InputError, match=r"names no row.*no number 3"):
        read(text, depot="3 Oak St, Büchel")


def _layer(*points):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": point}}
        for point in points
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("name,address,note\nA,Mühlestr. 4\nB,Somewhere", {}),
        ("name;lon;lat\nA;9,5001;47,0001\nB", {}),
        ('name,lon lat\nA,"9.5001, 47.0001"\nB,', {}),
        ("name,wkt\nA,POINT (9.5001 47.0001)\nB,", {}),
        ("name,x,y\nA,2756000,1207000\nB,,", {"crs": "EPSG:2056"}),
        ("name,x,y\nA,47000,9000\nB,,", {"plane_unit": "m"}),
        (_layer([9.5, 47.0], [9.6, 47.1]), {}),
    ],
)
def test_a_position_is_written_as_the_table_has_its_own(valley, text, more):
    settings = Settings.read(roads=valley, every=7, **more)
    table = table_in(open_source(text.encode(), "sites"), settings)
    grid = with_positions(table, {table.rows[1].line: (47.01, 9.52)}, settings)
    sites = sites_in(Source("sites", [grid]), settings).sites
    assert np.allclose(sites[1].position, (47.01, 9.52), rtol=0, atol=1e-6) and len(sites) == 2
