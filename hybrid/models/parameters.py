"""The 20 parameters of the HSAMI-like model (Roy 1993, 3.3.3), in SI units."""

from typing import NamedTuple

from hybrid.models.base import Parameter

PARAMETERS = (
    Parameter("melt_temperature", "degC", -5, 6, "Tmax above which snow and frost melt", "TB"),
    Parameter("melt_rate", "mm/degC/day", 0.1, 5, "melt for each degree of Tmax", "FKM"),
    Parameter("night_temperature", "degC", -10, 4, "Tmin below which the night slows melt", "TBN"),
    Parameter("night_melt_rate", "mm/degC/day", 0, 4, "melt for each degree of Tmin", "FKYN"),
    Parameter("cover_depletion", "-", 1, 5, "how long the snow cover stays whole", "CC"),
    Parameter("rain_temperature", "degC", -3, 5, "temperature above which rain melts snow", "TACAL"),
    Parameter("pet_factor", "-", 0.4, 2.5, "multiplies potential evapotranspiration", "FAETP"),
    Parameter("soil_capacity", "mm", 30, 800, "most water in the upper reservoir", "RMAX", True),
    Parameter("soil_threshold", "mm", 0, 500, "soil water that does not percolate", "RMIN"),
    Parameter("groundwater_capacity", "mm", 10, 1000, "most water in the lower reservoir", "SAPMAX", True),
    Parameter("percolation_rate", "1/day", 0.001, 0.4, "share of free soil water that percolates", "PER", True),
    Parameter("baseflow_rate", "1/day", 0.002, 0.15, "share of groundwater that leaves", "Y", True),
    Parameter("frost_factor", "1/day", 0, 10, "infiltration lost for each mm of frost", "CGEL"),
    Parameter("infiltration_capacity", "mm/day", 30, 2000, "infiltration capacity of dry soil", "CIMAX", True),
    Parameter("interflow_recession", "-", 0.05, 0.98, "share of interflow that remains after a day", "ALP"),
    Parameter("interflow_share", "-", 0, 1, "share of infiltration to interflow in wet soil", "D"),
    Parameter("overflow_share", "-", 0, 1, "share of the soil's overflow to interflow", "X"),
    Parameter("hydrograph_decay", "1/day", 0.3, 5, "fall of the surface unit hydrograph", "alpha"),
    Parameter("hydrograph_shape", "-", 0, 6, "rise of the surface unit hydrograph", "beta"),
    Parameter("snow_evaporation", "-", 0, 1, "share of PET that snow exchanges with the air", "POUR"),
)


class Values(NamedTuple):
    """One value of each parameter, in the order of the table."""

    melt_temperature: float
    melt_rate: float
    night_temperature: float
    night_melt_rate: float
    cover_depletion: float
    rain_temperature: float
    pet_factor: float
    soil_capacity: float
    soil_threshold: float
    groundwater_capacity: float
    percolation_rate: float
    baseflow_rate: float
    frost_factor: float
    infiltration_capacity: float
    interflow_recession: float
    interflow_share: float
    overflow_share: float
    hydrograph_decay: float
    hydrograph_shape: float
    snow_evaporation: float
