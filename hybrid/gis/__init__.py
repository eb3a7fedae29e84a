"""Catchments from a DEM, and basin averages of rasters and weather. Needs the optional extra `gis`."""

from importlib.util import find_spec

from hybrid.core.errors import InputError


def require() -> None:
    if any(find_spec(name) is None for name in ("rasterio", "pyflwdir", "platformdirs")):
        raise InputError('Terrain and rasters need the extra "gis". Install it with: pip install "hybriids[gis]"')
