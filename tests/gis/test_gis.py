import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import read, says

import hybrid
from hybrid.io.reading.weather_stations import station_of

rasterio = pytest.importorskip("rasterio")
from rasterio import warp  # noqa: E402

from hybrid.gis import directions, elevations, grids, rasters, shapes, stations  # noqa: E402

SIZE, CELL = 81, 100.0
UTM = rasterio.transform.from_origin(495_950, 5_100_000, CELL, CELL)  # centred on a meridian of zone 18
ROWS, COLUMNS = np.mgrid[:SIZE, :SIZE]
# A valley inside a rim 10 cells from the edge. It drains 61 columns, through a gap on its south side.
VALLEY = (
    500
    + 2.0 * np.abs(COLUMNS - 40)
    - 0.5 * ROWS
    - 9 * np.maximum(np.abs(COLUMNS - 40) - 30, 0)
    - 9 * np.maximum(10 - ROWS, 0)
)


def raster(path, values, crs="EPSG:32618", transform=UTM, nodata=None):
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float32", nodata) as file:
        file.write(values.astype("float32"), 1)
    return path


def place(row, column, crs="EPSG:32618", transform=UTM):
    (lon,), (lat,) = warp.transform(crs, "EPSG:4326", *rasterio.transform.xy(transform, [row], [column]))
    return {"lat": lat, "lon": lon}


def geojson(path, kind, coordinates):
    path.write_text(json.dumps({"type": kind, "coordinates": coordinates}))
    return path


def box(path, west, south, east, north):
    return geojson(path, "Polygon", [[[west, south], [east, south], [east, north], [west, north], [west, south]]])


def site_of(result):
    return result.tables["sites"].iloc[0]


@pytest.fixture
def dem(tmp_path):
    return raster(tmp_path / "dem.tif", VALLEY)


@pytest.mark.parametrize(
    ("crs", "transform", "cell_km2"),
    [
        ("EPSG:32618", UTM, 0.01 / 0.9996**2),
        ("EPSG:4326", rasterio.transform.from_origin(10, 60.04, 0.001, 0.001), 0.111412 * 0.055800),  # a degree at 60°
        ("EPSG:3857", rasterio.transform.from_origin(0, 8_404_000, CELL, CELL), 0.01 * 0.5013 * 0.5004),
        ("EPSG:2276", rasterio.transform.from_origin(2_300_000, 6_960_000, 300, 300), (300 * 0.3048e-3) ** 2),  # feet
    ],
)
def test_areas_are_true_in_any_projection(tmp_path, crs, transform, cell_km2):
    from pyflwdir import from_dem

    cells = from_dem(VALLEY.astype("float32")).upstream_area()[60, 40]
    result = hybrid.delineate(
        raster(tmp_path / "dem.tif", VALLEY, crs, transform), **place(60, 40, crs, transform), snap=0
    )
    assert site_of(result)["area_km2"] == pytest.approx(cells * cell_km2, rel=2e-3)


def test_the_point_is_snapped_the_move_is_told_and_directions_are_kept(dem, tmp_path):
    first, second = (
        hybrid.delineate(dem, **place(60, column), cache=tmp_path, out=tmp_path / "out") for column in (40, 42)
    )
    (feature,) = json.loads((tmp_path / "out" / "catchment.geojson").read_text())["features"]
    facts = feature["properties"]
    assert facts["area_km2"] == site_of(first)["area_km2"] == shapes.area_km2(feature["geometry"])
    assert says(second, "moved 200 m")
    assert [result._report.facts["directions_reused"] for result in (first, second)] == [False, True]
    assert facts["mean_slope_deg"] == pytest.approx(np.degrees(np.arctan(np.hypot(0.02, 0.005))), rel=0.1)
    assert facts["hypsometry_m"][0] == 470 < facts["mean_elevation_m"] < facts["hypsometry_m"][-1] == VALLEY[11, 11]


def test_accumulation_matches_pyflwdir():
    from pyflwdir import from_dem

    flow = from_dem(np.random.default_rng(0).normal(size=(40, 50)).astype("float32"))
    np.testing.assert_array_equal(directions._accumulate(flow.to_array(), directions._CODES), flow.upstream_area())


def test_a_cut_catchment_or_a_point_outside_is_never_taken_as_right(dem, tmp_path):
    holed = np.where((ROWS == 30) & (COLUMNS == 30), -9999, VALLEY)
    cut = raster(tmp_path / "cut.tif", VALLEY[:, :60])
    for path in (cut, raster(tmp_path / "hole.tif", holed, nodata=-9999), raster(tmp_path / "undeclared.tif", holed)):
        with pytest.raises(hybrid.InputError, match="touches the edge"):
            hybrid.delineate(path, **place(60, 40))
    assert says(hybrid.delineate(cut, **place(60, 40), allow_edge=True), "may be only a part")
    for point in (place(60, 90), {"lat": -46, "lon": 105}):
        with pytest.raises(hybrid.InputError, match="outside the DEM"):
            hybrid.delineate(dem, **point)


def test_walls_and_burnt_streams_redirect_water(dem, tmp_path):
    def line(name, *cells):
        return geojson(tmp_path / name, "LineString", [list(place(*cell).values())[::-1] for cell in cells])

    whole = site_of(hybrid.delineate(dem, **place(60, 40)))["area_km2"]
    walled = hybrid.delineate(dem, **place(60, 40), divides=line("wall.json", (35, 3), (35, 77)))
    drained = hybrid.delineate(dem, **place(60, 40), streams=line("canal.json", (35, 40), (35, 80)))
    # Half the valley lies above row 35. The wall takes some of the rest too, which must go round it.
    assert all(0.25 < site_of(result)["area_km2"] / whole < 0.67 for result in (walled, drained))


def test_a_polygon_replaces_the_dem_and_rasters_are_averaged_in_any_projection(tmp_path):
    corners = [place(*cell) for cell in ((60.5, 19.5), (19.5, 59.5))]
    polygon = box(tmp_path / "own.json", corners[0]["lon"], corners[0]["lat"], corners[1]["lon"], corners[1]["lat"])
    use, soil = (
        raster(tmp_path / "use.tif", np.where(COLUMNS < 30, 1, 2)),
        raster(tmp_path / "soil.tif", np.full((2, 2), 3), "EPSG:4326", rasterio.transform.from_origin(-76, 47, 1, 1)),
    )
    options = {
        "raster": {"east": raster(tmp_path / "c.tif", COLUMNS)},
        "classes": {"cover": use, "farm:1": use},
        "land_use": use,
        "drainage": soil,
    }
    site = site_of(hybrid.delineate(polygon=polygon, **options))
    expected = {
        "area_km2": 16.41,
        "east": 39.5,
        "cover_1": 0.25,
        "cover_2": 0.75,
        "farm": 0.25,
        "curve_number": 0.25 * 82 + 0.75 * 70,
    }
    assert site[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)
    with pytest.raises(hybrid.InputError, match=r"covers 2\d% of the catchment"):
        hybrid.delineate(polygon=polygon, raster={"part": raster(tmp_path / "part.tif", COLUMNS[:, :30])})


def test_gridded_weather_is_weighted_by_area(tmp_path):
    time, wobble = pd.date_range("2001-01-01", periods=400), np.arange(400)[:, None, None] % 2
    fields = {
        "pr": (np.array([[9, 9, 9], [1, 5, 9]]) * wobble, "mm/day"),
        "tasmin": (np.full((2, 3), 270.0) + wobble, "K"),
        "tasmax": (np.full((2, 3), 280.0) + wobble, "K"),
    }
    for name, (values, unit) in fields.items():
        xr.Dataset(
            {name: (("time", "lat", "lon"), values, {"units": unit})},
            {"time": time, "lat": [47.0, 46.0], "lon": [287.0, 288.0, 289.0]},
        ).to_netcdf(tmp_path / f"{name}.nc")
    hybrid.delineate(
        polygon=box(tmp_path / "own.json", -72.8, 45.9, -72.4, 46.1), grid=tmp_path / "*.nc", out=tmp_path / "out"
    )
    weather = hybrid.read_region(tmp_path / "out").ungauged[0].weather
    assert (weather.precip[1], weather.tmin[0]) == pytest.approx((0.75 * 1 + 0.25 * 5, -3.15), abs=0.03)
    with pytest.raises(hybrid.InputError, match="outside the grid"):
        hybrid.delineate(polygon=box(tmp_path / "far.json", -80, 45.9, -79, 46.1), grid=tmp_path / "pr.nc")


@pytest.mark.parametrize("method", stations.METHODS)
def test_stations_with_gaps_and_a_lapse_rate(dem, write, tmp_path, method):
    """Both stations have one climate at sea level, so any weights must give it back at the basin's elevation."""
    days, signal = pd.date_range("2001-01-01", periods=500), np.random.default_rng(0).gamma(2, 3, 500).round(2)
    for name, height, gap in (("low", 0, slice(50, 90)), ("high", 1000, slice(200, 260))):
        frame = pd.DataFrame(
            {"precip_mm": signal, "tmin_c": signal - 0.0065 * height, "tmax_c": signal + 9 - 0.0065 * height}, days
        )
        frame.drop(days[gap]).rename_axis("date").to_csv(tmp_path / f"{name}.csv")
    table = write(
        "id,lat,lon,elevation_m,weather\nlow,46.0,-75.1,0,low.csv\nhigh,46.1,-74.8,1000,high.csv\n", "stations.csv"
    )
    result = hybrid.delineate(dem, **place(60, 40), stations=table, interpolation=method, out=tmp_path / "out")
    weather = hybrid.read_region(tmp_path / "out").ungauged[0].weather
    np.testing.assert_allclose(
        [weather.precip, weather.tmin], [signal, signal - 0.0065 * site_of(result)["mean_elevation_m"]], atol=1e-3
    )
    assert result.tables["weather_error"]["rmse"].max() < 1e-9


def test_real_basins_as_stations(camels):
    network = [station_of(basin.site) for basin in camels.basins[::2]]

    def error(variable, method, lapse=-6.5):
        return stations.Network.of(network, variable, method, lapse).left_out_error()["rmse"]

    assert error("precip", "kriging") < error("precip", "thiessen") < 4
    assert error("tmax", "inverse-distance") < min(error("tmax", "inverse-distance", 0), 1.5)


@pytest.mark.parametrize(("north", "east"), [(0, 0), (2, 0), (-2, 0), (0, 2), (0, -2), (2, 2), (-2, -2)])
def test_the_real_dem(real, north, east):
    result = hybrid.delineate(real / "data" / "dem" / "dem.tif", lat=32.7375 + north / 1200, lon=-97.2942 + east / 1200)
    assert 80 < site_of(result)["area_km2"] < 90


def test_gauges_and_targets_get_their_descriptors_from_the_same_code(dem, folder, write, tmp_path):
    rows = [
        (name, *place(row, 40).values(), flow)
        for name, row, flow in (("A", 70, f"{folder}/flow/S01.csv"), ("../B", 40, ""), ("off", 200, ""))
    ]
    outlets = write(pd.DataFrame(rows, columns=["id", "lat", "lon", "flow"]).to_csv(index=False), "outlets.csv")
    outlined = hybrid.delineate(dem, outlets=outlets, out=tmp_path / "region")
    assert says(outlined, "Site off: the point")
    result = hybrid.estimate(
        tmp_path / "region", "Q10", method="index-flood", dem=dem, **place(40, 40), out=tmp_path / "out"
    )
    listed = hybrid.estimate(tmp_path / "region", "Q10", method="index-flood")
    (feature,) = json.loads((tmp_path / "out" / "estimates.geojson").read_text())["features"]
    assert (
        feature["properties"]["Q10"]
        == pytest.approx(listed.estimates["estimate"][0])
        == result.estimates["estimate"][0]
    )
    assert feature["geometry"]["type"].endswith("Polygon")


def test_without_the_extra_the_command_says_what_to_install(cli, dem, monkeypatch):
    monkeypatch.setattr("hybrid.gis.find_spec", lambda name: None)
    result = cli("delineate", dem, "--lat", 46, "--lon", -75)
    assert (result.exit_code, "hybriids[gis]" in result.stderr) == (2, True)


@pytest.mark.parametrize("declared", ["band", "crs"])
def test_a_dem_in_feet_gives_metres(dem, tmp_path, declared):
    feet = raster(tmp_path / "feet.tif", VALLEY / 0.3048, "EPSG:32618" + "+6360" * (declared == "crs"))
    if declared == "band":
        with rasterio.open(feet, "r+") as file:
            file.units = ["US survey foot"]
    keys = ["mean_elevation_m", "mean_slope_deg"]
    first, second = (site_of(hybrid.delineate(path, **place(60, 40)))[keys].tolist() for path in (dem, feet))
    assert second == pytest.approx(first, rel=1e-3)
    assert says(hybrid.delineate(feet, **place(60, 40)), "in feet, and were converted")


def test_a_dem_whose_map_is_in_feet_and_whose_heights_have_no_unit_is_doubted(tmp_path):
    grid = ("EPSG:2276", rasterio.transform.from_origin(2_300_000, 6_960_000, 300, 300))
    assert says(hybrid.delineate(raster(tmp_path / "dem.tif", VALLEY, *grid), **place(60, 40, *grid)), "are feet too")


def test_zeros_that_pad_a_dem_are_missing_but_a_sea_is_not(tmp_path):
    padded = raster(tmp_path / "padded.tif", np.where(COLUMNS >= 60, 0, VALLEY))
    with pytest.raises(hybrid.InputError, match="touches the edge"):
        hybrid.delineate(padded, **place(60, 40))
    corners = [place(*cell) for cell in ((60, 40), (20, 79))]
    with pytest.raises(hybrid.InputError, match=r"the DEM covers \d\d%"):
        hybrid.delineate(padded, polygon=box(tmp_path / "own.json", *(c[k] for c in corners for k in ("lon", "lat"))))
    with rasters.open_raster(raster(tmp_path / "coast.tif", np.maximum(60 - ROWS, 0) * 1.5)) as coast:
        assert not np.isnan(elevations.whole_surface(coast)).any()


@pytest.mark.parametrize(("down", "right"), [(-1, 1), (1, -1), (-1, -1)])
def test_the_order_of_a_files_cells_does_not_decide_where_flats_drain(tmp_path, down, right):
    terraces = np.random.default_rng(0).integers(100, 103, (SIZE, SIZE))
    x, y = UTM.c + SIZE * CELL * (right < 0), UTM.f - SIZE * CELL * (down < 0)
    turned = raster(
        tmp_path / "b.tif", terraces[::down, ::right], transform=rasterio.Affine(right * CELL, 0, x, 0, -down * CELL, y)
    )
    found = []
    for path in (raster(tmp_path / "a.tif", terraces), turned):
        with rasters.open_raster(path) as file:
            found.append(directions.prepared(file, path.name, [], [], tmp_path).upstream)
    np.testing.assert_array_equal(found[0], found[1][::down, ::right])


def test_the_real_dem_south_up_and_the_padded_one(real, tmp_path):
    outlet = {"lat": 32.7375, "lon": -97.2942}
    with rasterio.open(real / "data" / "dem" / "dem.tif") as file:
        flipped = rasterio.Affine(file.res[0], 0, file.bounds.left, 0, file.res[1], file.bounds.bottom)
        paths = [file.name, raster(tmp_path / "south.tif", file.read(1)[::-1], file.crs, flipped)]
    north, south = (site_of(hybrid.delineate(path, **outlet))["area_km2"] for path in paths)
    assert south == pytest.approx(north, rel=1e-5)
    folder, outlet = real / "data" / "user-files" / "dem_zero_fill", {"lat": 44.9945, "lon": -72.0}
    assert site_of(hybrid.delineate(folder / "control_whole.tif", **outlet))["area_km2"] == pytest.approx(
        10.4, abs=0.05
    )
    with pytest.raises(hybrid.InputError, match="touches the edge"):
        hybrid.delineate(folder / "clipped_with_zeros.tif", **outlet)


@pytest.mark.parametrize("west", [288.0, 179.96])
def test_a_dem_in_longitudes_beyond_180(tmp_path, west):
    def outlined(edge):
        path = raster(
            tmp_path / f"{edge}.tif", VALLEY, "EPSG:4326", rasterio.transform.from_origin(edge, 46, 0.001, 0.001)
        )
        lon = (edge + np.array([-0.01, 0.0405, 0.09]) + 180) % 360 - 180
        wall = geojson(tmp_path / "wall.json", "LineString", [[lon[0], 45.9645], [lon[2], 45.9645]])
        site = site_of(hybrid.delineate(path, lat=45.9395, lon=lon[1], divides=wall, allow_edge=True, snap=0))
        assert site["lon"] == pytest.approx(lon[1])
        return site[["area_km2", "mean_elevation_m"]].tolist()

    assert outlined(west) == pytest.approx(outlined(10.0), rel=1e-3)


def test_geojson_with_nulls_and_across_the_antimeridian(tmp_path):
    def ring(west, east):
        return [[west, -17], [east, -17], [east, -16.9], [west, -16.9], [west, -17]]

    whole = site_of(hybrid.delineate(polygon=box(tmp_path / "own.json", 9.9, -17, 10.2, -16.9)))["area_km2"]
    for parts in ([[ring(179.9, -179.8)]], [[ring(-180, -179.8)], [ring(179.9, 180)]]):
        geometries = (None, {"type": "MultiPolygon", "coordinates": parts})
        features = [{"type": "Feature", "properties": None, "geometry": geometry} for geometry in geometries]
        (tmp_path / "own.json").write_text(json.dumps({"type": "FeatureCollection", "crs": None, "features": features}))
        site = site_of(result := hybrid.delineate(polygon=tmp_path / "own.json"))
        assert says(result, "1 features have no geometry")
        assert (site["area_km2"], site["lon"] % 360) == pytest.approx((whole, 180.05), abs=0.01)


LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25.0, 60.0],
    "longitude_of_central_meridian": -100.0,
    "latitude_of_projection_origin": 42.5,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 44.0,
    "grid_north_pole_longitude": 108.0,
}


@pytest.mark.parametrize("mapping", [LAMBERT, ROTATED])
def test_a_grid_with_only_x_y_and_a_mapping_in_an_accented_folder(tmp_path, monkeypatch, mapping):
    """The rotated pole puts its origin at 46° N, 72° W. The middle cell lies there, and only it has rain."""
    import netCDF4

    (x,), (y,) = warp.transform("EPSG:4326", "+proj=lcc +lat_1=25 +lat_2=60 +lon_0=-100 +lat_0=42.5", [-72], [46])
    steps, unit = np.array([-1.0, 0, 1]), {"units": "km" if mapping is LAMBERT else "degrees"}
    axes = (x / 1000 + 20 * steps, y / 1000 + 20 * steps) if mapping is LAMBERT else (steps / 5, steps / 5)
    ends, rain = pd.date_range("2001-01-02", periods=3), np.pad(np.ones((3, 1, 1)), ((0, 0), (1, 1), (1, 1)))
    variables = {
        "pr": (("time", "y", "x"), rain, {"units": "mm", "grid_mapping": "crs"}),
        "crs": ((), 0, mapping),
        "time_bnds": (("time", "two"), np.column_stack([ends - pd.Timedelta("1D"), ends])),
    }
    xr.Dataset(variables, {"time": ends, "x": ("x", axes[0], unit), "y": ("y", axes[1], unit)}).to_netcdf(
        tmp_path / "a.nc"
    )
    (tmp_path / "météo").mkdir()
    path, real_open = (tmp_path / "a.nc").rename(tmp_path / "météo" / "a.nc"), netCDF4.Dataset

    def as_on_windows(name, **keywords):
        assert str(name).isascii()
        monkeypatch.undo()
        return real_open(name, **keywords)

    monkeypatch.setattr(netCDF4, "Dataset", as_on_windows)
    with grids.open_grid(path) as dataset:
        (found,) = read(grids.basin_average(dataset, np.array([[-72.02, 46.02], [-71.98, 45.98]]), "a.nc", set())[0])
    assert (str(found.start), list(found.values)) == ("2001-01-01", [1, 1, 1])
