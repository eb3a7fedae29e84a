"""The HSAMI-like model behind the interface of a runoff model."""

from types import ModuleType

from hybrid.core.arrays import Floats
from hybrid.core.series import Weather
from hybrid.models.base import Output
from hybrid.models.built_in import WARM_UP, BuiltInModel
from hybrid.models.forcing import forcing_table
from hybrid.models.parameters import PARAMETERS


class Hsami(BuiltInModel):
    """Snow, frost, two soil reservoirs and three flow paths, after Roy (1993)."""

    name = "hsami"
    version = 1
    description = f"It is HSAMI-like, after Roy (1993). {WARM_UP}"
    parameters = PARAMETERS
    forcing_columns = (0, 1, 4)
    outputs = (
        Output("rain", "liquid precipitation", "precipitation"),
        Output("snowfall", "solid precipitation", "precipitation"),
        Output("pet", "potential evapotranspiration, before pet_factor"),
        Output("baseflow", "outflow of the lower reservoir", "runoff"),
        Output("surface_flow", "surface runoff after the unit hydrograph", "runoff"),
        Output("interflow", "outflow of the interflow reservoir", "runoff"),
        Output("snow_evaporation", "evaporation from snow; negative for condensation", "evaporation"),
        Output("soil_evaporation", "evaporation from ground free of snow", "evaporation"),
        Output("melt", "melt of snow"),
        Output("infiltration", "water that enters the soil"),
        Output("percolation", "water from the upper to the lower reservoir"),
        Output("snow_cover", "share of the basin under snow", unit="1"),
        Output("snow_ice", "frozen water in the snow pack", "swe", "mm"),
        Output("snow_liquid", "liquid water in the snow pack", "swe", "mm"),
        Output("soil_water", "liquid water in the upper reservoir", "soil", "mm"),
        Output("soil_frost", "frozen water in the upper reservoir", "soil", "mm"),
        Output("groundwater", "water in the lower reservoir", "soil", "mm"),
        Output("interflow_store", "water on its way as interflow", "transit", "mm"),
        Output("surface_store", "water on its way as surface flow", "transit", "mm"),
    )

    def kernel(self) -> ModuleType:
        from hybrid.models import kernel

        return kernel

    def forcing(self, weather: Weather, lat: float) -> Floats:
        return forcing_table(weather, lat)
