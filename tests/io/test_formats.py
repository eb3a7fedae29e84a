"""Agency formats. The samples written here have invented values."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CFS, read, says

import hybrid
from hybrid.io.reading.files import read_series
from hybrid.io.reading.options import ReadOptions

RDB = """# Data for the following 2 site(s)
#    USGS 01000100 MADE UP BROOK NEAR NOWHERE, ME
agency_cd\tsite_no\tdatetime\t7_00065_00003\t7_00065_00003_cd\t8_00060_00003\t8_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t10s
USGS\t01000100\t2001-01-01\t3.1\tA\t100\tA:e
USGS\t01000100\t2001-01-02\t3.2\tA\tIce\tP
USGS\t01000100\t2001-01-03\t3.3\tA\t300\tP
#
agency_cd\tsite_no\tdatetime\t9_00060_00003\t9_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t01000200\t2001-01-01\t7\tA
"""
PEAKS = """#
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht
5s\t15s\t10d\t6s\t8s\t33s\t8s
USGS\t01000100\t1888-00-00\t\t9000\t7,Bm\t20
USGS\t01000100\t1950-04-02\t\t\t\t12
USGS\t01000100\t1950-11-20\t\t1200\t6\t9
"""
WATSTORE = """Z01000100                       USGS
H01000100       4430000701500002323001SW01040002100             10.00
N01000100       MADE UP BROOK
301000100       188805     90007B             20.00
301000100       19501120   1200                9.00
"""
CEHQ = """Ministère de l'Environnement
Station:        099901         Rivière Inventée - au pont
Bassin versant: 412,5 km²       Régime: Influencé journellement
Coordonnées:    (NAD83) 46° 30' 0" // -72° 15' 0"

Station        Date                Débit (m³/s)   Remarque
099901         2001/01/01          1.500          R
099901         2001/01/02                         MJ
099901         2001/01/04          2.500
"""
GRDC = """# Title:                 GRDC STATION DATA FILE
# GRDC-No.:              6999999
# River:                 ERFUNDEN
# Station:               BRÜCKE
# Latitude (DD):       50.25
# Longitude (DD):      -8.5
# Catchment area (km²):      {area}
# DATA
YYYY-MM-DD;hh:mm; {columns}
2001-01-01;--:--;      1.500{rest}
2001-01-02;--:--;   -999.000{rest}
2001-01-03;--:--;      2.500{rest}
"""
NRFA = """file,timestamp,2020-01-01T00:00:00
station,id,99001
station,name,Invented at Ford
dataType,id,gdf
dataType,units,m3/s
data,first,2001-01-01
2001-01-01,0.000
2001-01-02,,M
2001-01-03,2.5
"""
AM = """[STATION NUMBER]
 99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1980,1981
[END]
[AM Values]
05 Feb 1980,   12.500,     .950
20 Nov 1980,    9.000,     .800
01 Mar 1982,   11.000,     .900
02 Oct 1982,   20.000,-9999.000
[end]
"""
PORTAIL = """<CdSiteHydro>;<CdStationHydro>;<TypDeGrdSerieObsElaborHydro>;<PDTSerieObsElaborHydro>;<DtObsElaborHydro>;<ResObsElaborHydro>
"Code du site";"Code de la station";"Type de grandeur";"Pas de temps";"Date d'observation élaborée";"Résultat"
Z1;Z101;QmnJ;1;"2001-01-01 00:00:00";1500
Z1;Z101;QIXnJ;1;"2001-01-01 00:00:00";9000
Z1;Z101;QmnJ;1;"2001-01-02 00:00:00";2500
"""
SIMPLE = (
    '"Date (TU)","Valeur (en'
    ' {})","Statut"\n"2001-01-01T00:00:00.000Z","{}","16"\n"2001-01-02T00:00:00.000Z","{}","16"\n'
)
ECCC = """"Nom de la Station","ID climatologique","Date/Heure","Année","Mois","Jour","Temp max.(°C)","Temp max. Indicateur","Temp min.(°C)","Temp min. Indicateur","Neige tot. (cm)","Précip. tot. (mm)","Précip. tot. Indicateur"
"INVENTÉE","7000001","{0}-12-30","{0}","12","30","-1,5","","-8,0","","9,0","7,5",""
"INVENTÉE","7000001","{0}-12-31","{0}","12","31","","M","-9,0","E","","","T"
"""
GHCN = '"STATION","NAME","DATE","PRCP","TMAX","TMIN"\n"USC00999999","MADE UP, US","2001-01-01","0.50","{}","32"\n'
DLY = "".join(
    f"USC00999999200102{name}" + f"{value:5d}   " * 28 + "-9999   " * 3 + "\n"
    for name, value in (("PRCP", 25), ("TMAX", -15))
)
# Content, then the variable, its values, and facts of its station.
SAMPLES = {
    "rdb": (RDB, "flow", [100 * CFS, np.nan, 300 * CFS], {"id": "01000100", "name": "MADE UP BROOK NEAR NOWHERE, ME"}),
    "peaks": (PEAKS, "peak_flow", [9000 * CFS, 1200 * CFS], {"regulated": True}),
    "watstore": (WATSTORE, "peak_flow", [9000 * CFS, 1200 * CFS], {"lat": 44.5, "lon": -70.25, "area_km2": 258.9988110336}),
    "wsc": ("\ufeff\ufeffTitle\n ID,PARAM,Date,Value,SYM\n09ZZ001,1,2001/01/01,1.5,B\n09ZZ001,2,2001/01/01,88,\n\nDISCLAIMER\n", "flow", [1.5], {}),
    "wsc wide": ("ID,PARAM,TYPE,YEAR,DD,Jan,SYM,Feb,SYM\n09ZZ001,1,1,2001,1,,,2.5,E\n09ZZ001,1,1,2001,31,1.5,,,\n", "flow", [1.5, 2.5], {}),
    "cehq": (CEHQ, "flow", [1.5, np.nan, np.nan, 2.5], {"lat": 46.5, "lon": -72.25, "area_km2": 412.5, "regulated": True}),
    "grdc": (GRDC.format(area=77.0, columns="Value", rest=""), "flow", [1.5, np.nan, 2.5], {"id": "6999999", "lon": -8.5, "area_km2": 77}),
    "grdc old": (GRDC.format(area=-999.0, columns="Original; Calculated; Flag", rest=";   -999.000; -999"), "flow", [1.5, np.nan, 2.5], {"area_km2": None}),
    "nrfa": (NRFA, "flow", [0, np.nan, 2.5], {"id": "99001"}),
    "am": (AM, "peak_flow", [12.5, 9, 11, 20], {"id": "99001"}),
    "hydroportail": (PORTAIL, "flow", [1.5, 2.5], {"id": "Z101"}),
    "simple l/s": (SIMPLE.format("l/s", 1500, 2500), "flow", [1.5, 2.5], {}),
    "simple m3/s": (SIMPLE.format("m³/s", 1.5, 2.5), "flow", [1.5, 2.5], {}),
    "eccc": (ECCC.format(2001), "precip", [7.5, 0], {"id": "7000001", "name": "INVENTÉE"}),
    "ghcn": (GHCN.format(77), "tmax", [25], {"id": "USC00999999"}),
    "dly": (DLY, "tmax", [-1.5] * 28, {}),
    "daymet": ("Latitude: 44.5  Longitude: -70.25\n\nyear,yday,prcp (mm/day),tmax (deg c)\n2000.0,365.0,3.0,1\n2001.0,1.0,4.0,2\n", "precip", [3, np.nan, 4], {"lon": -70.25}),
    "camels": ("01000100 2001 01 01   100.00 A\n01000100 2001 01 02  -999.00 M\n01000100 2001 01 03   300.00 A:e\n", "flow", [100 * CFS, np.nan, 300 * CFS], {}),
    "mopex": ("1948 1 9    1.2000    0.3000    0.7000    5.0000   -2.0000\n1948 110    0.0000    0.3000  -99.0000    4.0000  -12.0000\n", "tmin", [-2, -12], {}),
}  # fmt: skip


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
def test_each_format_is_known_by_its_content(write, name, encoding, ending):
    content, variable, values, facts = SAMPLES[name]
    path = write(content.replace("\n", ending).encode(encoding, "ignore"), "download.dat")
    series = next(item for item in read(path) if item.variable == variable)
    assert series.origin.format != "table"
    np.testing.assert_allclose(series.values, values)
    assert {key: getattr(series.station, key) for key in facts} == pytest.approx(facts)


def test_flags_and_water_years_are_kept(write):
    assert {name: list(mask) for name, mask in read(write(RDB))[0].flags.items() if name != "provisional"} == {
        "estimated": [True, False, False],
        "ice": [False, True, False],
    }
    for content in (PEAKS, WATSTORE):
        peaks = read(write(content))[0]
        assert (list(peaks.years), list(peaks.flags["historic"])) == ([1888, 1951], [True, False])
    assert list(read(write(AM))[0].flags["rejected"]) == [False, True, True, False]
    assert says(hybrid.inspect(write(CEHQ)), "regulated")


def test_several_stations_need_a_choice(write):
    with pytest.raises(hybrid.InputError, match=r"01000100, 01000200\. Pass --station"):
        hybrid.frequency(write(RDB), "Q10")
    assert hybrid.inspect(write(RDB), station="1000200").tables["series"]["max"].tolist() == [pytest.approx(7 * CFS)]


def test_yearly_files_are_one_series_as_a_list_a_folder_or_a_pattern(write, tmp_path):
    paths = [write(ECCC.format(year), f"years/{year}.csv") for year in (2002, 2001)]
    for source in (paths, tmp_path / "years", tmp_path / "years" / "20*.csv"):
        row = hybrid.inspect(source).tables["series"].iloc[0]
        assert (row["first"], row["last"], row["n_valid"]) == ("2001-12-30", "2002-12-31", 4)
    assert read(write(gzip.compress(NRFA.encode())))[0].station.id == "99001"


def test_ghcn_units_are_asked_for_unless_the_values_leave_one_choice(write):
    with pytest.raises(hybrid.InputError, match="--unit in"):
        read(write(GHCN.format(50)))
    assert [[s.values[0] for s in read(write(GHCN.format(50)), unit=unit)] for unit in ("in", "mm")] == [
        pytest.approx([12.7, 0, 10]),
        [0.5, 32, 50],
    ]


@pytest.mark.parametrize(
    "content",
    [
        "ID,PARAM,Date,Value,SYM\n09ZZ001,2,2001/01/01,88,\n",
        SIMPLE.format("mm", 1, 2),
        CEHQ.replace("Débit (m³/s)", "Niveau (m)"),
    ],
)
def test_water_levels_are_never_flow(write, content):
    with pytest.raises(hybrid.InputError, match=r"level|height"):
        read(write(content))


@pytest.mark.parametrize("name", SAMPLES)
@given(
    damage=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.sampled_from([b"", b"\n", b",", b'"', b"\t", b"9", b"-", b" ", b"\xff", b"e99", b"#", b";"]),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, name, damage):
    content = SAMPLES[name][0].encode()
    for place, lost, inserted in damage:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + lost :]
    (tmp_path / "damaged").write_bytes(content)
    try:
        assert len(hybrid.inspect(tmp_path / "damaged").tables["series"])
    except hybrid.InputError as error:
        assert "damaged" in str(error)  # the file's name


def test_every_expected_reading_of_the_real_files(real, cli):
    folder = real / "data" / "agency-files"
    for file, rows in pd.read_csv(folder / "expected.csv").query("variable != 'level'").groupby("file"):
        found = json.loads(cli("inspect", folder / file, "--json").stdout)
        assert len(found) == len(rows)
        for row in rows.to_dict("records"):
            variable, _, station = row["variable"].partition(":")
            (own,) = (item for item in found if item["variable"] == variable and station in ("", item["station"]))
            keys = ["first", "last", "n_valid", "mean", "max", "date_of_max", "unit", "n_zero"]
            assert {key: own[key] for key in keys} == pytest.approx({key: row[key] for key in keys}, abs=1e-5), file
            assert np.isnan(row["n_missing_days"]) or own["n_missing"] == row["n_missing_days"]


def test_camels_uses_the_gauges_area_and_no_descriptor_from_flow(real, camels):
    site = camels.basins[0].site
    from_flow = (
        (real / "data" / "camels-us" / "camels_attributes_v2.0" / "camels_hydro.txt").read_text().split()[0].split(";")
    )
    assert (site.id, site.area_km2, site.weather.product) == ("01013500", 2252.7, "Daymet 2")
    assert not set(from_flow) & set(site.descriptors)
    assert (
        read_series(next((real / "data" / "camels-us").rglob("01013500_lump*")), ReadOptions())[0].station.lat == 46.84
    )
