"""One run as a labelled CF dataset, with its monthly water balance."""

import numpy as np
import pandas as pd
import xarray as xr

from hybrid.core.arrays import Floats
from hybrid.core.series import Weather
from hybrid.core.units import depth_to_discharge
from hybrid.models.base import RunoffModel
from hybrid.models.hsami import Hsami
from hybrid.models.kernel import STORES

_DESCRIPTIONS = {
    "runoff": "total flow as a depth over the basin",
    "rain": "liquid precipitation",
    "snowfall": "solid precipitation",
    "pet": "potential evapotranspiration, before pet_factor",
    "surface_flow": "surface runoff after the unit hydrograph",
    "interflow": "outflow of the interflow reservoir",
    "baseflow": "outflow of the lower reservoir",
    "snow_evaporation": "evaporation from snow; negative for condensation",
    "soil_evaporation": "evaporation from ground free of snow",
    "melt": "melt of snow",
    "infiltration": "water that enters the soil",
    "percolation": "water from the upper to the lower reservoir",
    "snow_cover": "share of the basin under snow",
    "snow_ice": "frozen water in the snow pack",
    "snow_liquid": "liquid water in the snow pack",
    "soil_water": "liquid water in the upper reservoir",
    "soil_frost": "frozen water in the upper reservoir",
    "groundwater": "water in the lower reservoir",
    "interflow_store": "water on its way as interflow",
    "surface_store": "water on its way as surface flow",
}
_STORAGE = {"swe": STORES[:2], "soil": STORES[2:5], "transit": STORES[5:]}


def simulation(model: RunoffModel, weather: Weather, lat: float, area_km2: float, values: Floats) -> xr.Dataset:
    """Stores are those at the end of each day. A model other than `Hsami` gives its flow alone."""
    if isinstance(model, Hsami):
        series, initial = model.run_detailed(weather, lat, values)
        series = {"runoff": series["surface_flow"] + series["interflow"] + series["baseflow"], **series}
    else:
        series, initial = {"runoff": model.run(model.prepare(weather, lat), values[None])[:, 0]}, {}
    flow_attributes = {"units": "m3 s-1", "standard_name": "water_volume_transport_in_river_channel"}
    variables: dict[str, object] = {"flow": ("time", depth_to_discharge(series["runoff"], area_km2), flow_attributes)}
    for name, column in series.items():
        unit = "mm" if name in STORES else "1" if name == "snow_cover" else "mm day-1"
        variables[name] = ("time", column, {"units": unit, "long_name": _DESCRIPTIONS[name]})
    if weather.long_gap is not None and weather.long_gap.any():
        variables["weather_gap"] = (
            "time",
            weather.long_gap,
            {"units": "1", "long_name": "the weather is a fill, not data"},
        )
    times = weather.dates.astype("datetime64[s]")
    coordinates: dict[str, object] = {"time": times}
    if initial:
        balance = _monthly_balance(pd.DataFrame(series, index=times), initial)
        variables["water_balance"] = (("month", "term"), balance.to_numpy(), {"units": "mm"})
        coordinates |= {"month": balance.index.to_numpy(), "term": np.array(balance.columns, dtype=str)}
    attributes = {"Conventions": "CF-1.8", "model": model.name, "area_km2": area_km2, "lat": lat}
    return xr.Dataset(
        variables, coordinates, attributes | {f"parameter_{k}": v for k, v in model.named(values).items()}
    )


def _monthly_balance(daily: pd.DataFrame, initial: dict[str, float]) -> pd.DataFrame:
    """The terms of Roy's (1993) appendix A, and the water in transit that closes it exactly."""
    total, last = daily.resample("MS").sum(), daily.resample("MS").last()
    table = total[["rain", "snowfall"]].copy()
    for name, stores in _STORAGE.items():
        table[name] = last[list(stores)].sum(axis=1)
        table[f"{name}_change"] = np.diff(table[name], prepend=sum(initial[store] for store in stores))
    table["evaporation"] = total["snow_evaporation"] + total["soil_evaporation"]
    for name in ("baseflow", "surface_flow", "interflow", "runoff"):
        table[name] = total[name]
    table["input"] = table["rain"] + table["snowfall"] - table["swe_change"]
    table["output"] = table["runoff"] + table["evaporation"] + table["soil_change"] + table["transit_change"]
    table["residual"] = table["input"] - table["output"]
    return table
