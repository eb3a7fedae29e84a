"""Basins from the NLDI and from elevation tiles, and weather over a basin."""

import json

import numpy as np
import pytest
from stand_ins import square, status
from support import says

import hybrid
from hybrid.services.agency import Box
from hybrid.services.client import Client
from hybrid.services.copernicus import mosaic, tile_name
from hybrid.studies.fetch.weather import points_in

rasterio = pytest.importorskip("rasterio")
POINT = {"lat": 44.5, "lon": -72.0}


def outlet(folder):
    return json.loads((folder / "basin.geojson").read_bytes())["features"][0]["properties"]


def test_the_basin_of_a_point_by_the_nldi(services, tmp_path):
    assert hybrid.fetch("basin", **POINT, out=tmp_path).warnings == []
    assert outlet(tmp_path)["area_km2"] == pytest.approx(180, rel=0.005)
    site = hybrid.delineate(polygon=tmp_path / "basin.geojson").tables["sites"].iloc[0]
    assert (site["lat"], site["lon"]) == (44.5, -72)


def test_a_point_off_the_stream_moves_downhill_with_a_warning(services, tmp_path):
    services.on_stream = False
    assert "1,112 m downhill" in hybrid.fetch("basin", **POINT, out=tmp_path).warnings[0]
    assert outlet(tmp_path)["lat"] == 44.49


def test_a_basin_that_is_not_cut_at_the_point_says_so(services):
    services.fail("pygeoapi", status(500), times=4)
    assert "area is too large" in hybrid.fetch("basin", **POINT).warnings[0]


@pytest.mark.slow
def test_tiles_are_widened_until_the_catchment_fits(services, tmp_path):
    """The valley is 0.1° wide, and its head is 0.4° north of the point, across a corner of four tiles.

    Water runs down its sides diagonally, so that two corners of 15 by 15 cells pass below the point.
    """
    result = hybrid.fetch("dem", lat=45.8, lon=-72.0, out=tmp_path)
    assert outlet(tmp_path)["area_km2"] == pytest.approx((0.4 * 0.1 - 0.05**2) * 111.15 * 77.46, rel=0.01)
    assert result.warnings == []
    with rasterio.open(tmp_path / "dem.tif") as raster:
        assert raster.bounds.top > 46.2 and "Airbus" in raster.tags()["TIFFTAG_COPYRIGHT"]
    assert len(services.asked(r"\.tif")) == 4


@pytest.mark.parametrize(("lon", "tiles"), [(3, (2, 3)), (180, (179, -180))], ids=["France", "antimeridian"])
def test_a_mosaic_has_no_seam_where_the_cells_change_width(services, lon, tiles):
    def plane(east, north):
        return 1000 + 100 * (east % 360 - lon) + 100 * (north - 50)

    services.terrain, services.tiles = plane, [(south, west) for south in (49, 50) for west in tiles]
    content = mosaic(Client({}, None), Box(lon - 0.2, 49.8, lon + 0.2, 50.2), 49.9, lon - 0.1)
    with rasterio.MemoryFile(content) as file, file.open() as raster:
        east, north = raster.transform @ (np.indices(raster.shape)[::-1] + 0.5)
        error = np.abs(raster.read(1) - plane(east, north))
    assert error[north < 49.999].max() < 1e-3 and error.max() < 100 / 200  # the rise over one wide cell


def test_the_sea_is_zero_but_a_tile_that_fails_is_not(services):
    services.tiles, box = [(45, -72), (46, -72)], Box(-72.1, 45.9, -71.9, 46.1)
    with rasterio.MemoryFile(mosaic(Client({}, None), box, 45.95, -71.95)) as file, file.open() as raster:
        heights = raster.read(1)
    assert (heights[:, :25] == 0).all() and (heights[:, -25:] > 1000).all()
    services.fail("N46", status(404))
    with pytest.raises(hybrid.ServiceError, match="404"):
        mosaic(Client({}, None), box, 45.95, -71.95)
    with pytest.raises(hybrid.InputError, match="no land"):
        hybrid.fetch("dem", lat=45.5, lon=-72.5)
    with pytest.raises(hybrid.InputError, match="more than 36 tiles"):
        hybrid.fetch("dem", lat=45.5, lon=-71.5, area=500_000)


def test_the_names_of_tiles():
    assert tile_name(44, -73) == "Copernicus_DSM_COG_30_N44_00_W073_00_DEM"
    assert tile_name(-1, 0) == "Copernicus_DSM_COG_30_S01_00_E000_00_DEM"


@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_points_lie_in_the_basin_and_balance_at_its_centre(count):
    ring = [[0, 0], [0.3, 0], [0.3, 0.1], [0.1, 0.1], [0.1, 0.3], [0, 0.3], [0, 0]]  # an L, whose centre is outside it
    lat, lon, share = np.array(points_in({"type": "Polygon", "coordinates": [ring]}, count)).T
    assert len(lat) == count and (np.minimum(lat, lon) < 0.1).all() and share.sum() == pytest.approx(1)
    assert (lat @ share, lon @ share) == pytest.approx((0.11, 0.11), abs=0.02)


def test_weather_over_an_outline_is_a_mean(services, write):
    def site(lon, rain):
        return hybrid.Site("a", 44.56, lon, 1, hybrid.Weather("1995-01-01", np.full(365, rain), *np.ones((2, 365))))

    services.sites = [site(-72.1, 1.0), site(-71.9, 5.0)]
    polygon = write(json.dumps(square(44.5, -72, 180)), "mine.geojson")
    result = hybrid.fetch("weather", polygon=polygon, period=1995, points=4)
    days = result.tables["weather"]
    assert days["precip_mm"].to_numpy() == pytest.approx(3, abs=0.2) and says(result, "mean over 4 points")
    assert (days["lat"][0], days["lon"][0]) == pytest.approx((44.56, -72), abs=0.01)
    assert len({request.url for request in services.requests}) == 4


@pytest.mark.slow
def test_real_elevations_served_as_tiles_give_the_published_catchment(services, real, tmp_path):
    """The published flow directions near Fort Worth drain 82.6 km² at this point."""
    with rasterio.open(real / "data" / "dem" / "dem.tif") as raster:
        heights, inverse = raster.read(1), ~raster.transform

    def terrain(lon, lat):
        columns, rows = np.floor(np.add(inverse @ (lon, lat), 0.25)).astype(int)
        return heights[rows.clip(0, heights.shape[0] - 1), columns.clip(0, heights.shape[1] - 1)]

    services.terrain, services.tile_rows, services.tiles = terrain, 1200, [(32, -98)]
    hybrid.fetch("dem", lat=32.7375, lon=-97.2942, out=tmp_path)
    assert outlet(tmp_path)["area_km2"] == pytest.approx(82.6, rel=0.06)
