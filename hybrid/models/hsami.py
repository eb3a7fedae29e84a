"""The HSAMI-like model behind the interface of a runoff model. Its kernel, and numba, load at the first run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hybrid.core.arrays import Floats
from hybrid.core.series import Weather
from hybrid.models.base import RunoffModel
from hybrid.models.forcing import forcing_table
from hybrid.models.parameters import PARAMETERS


def _checked(sets: Floats, axes: int) -> Floats:
    """The kernel does not check its indices."""
    sets = np.ascontiguousarray(sets, dtype=float)
    if sets.ndim != axes or sets.shape[-1] != len(PARAMETERS) or not sets.size:
        raise ValueError(f"Expected {axes} axes, the last of {len(PARAMETERS)} parameters, not the shape {sets.shape}.")
    return sets


class Hsami(RunoffModel):
    """Snow, frost, two soil reservoirs and three flow paths, after Roy (1993)."""

    name = "hsami"
    version = 1
    parameters = PARAMETERS

    def prepare(self, weather: Weather, lat: float) -> Floats:
        return forcing_table(weather, lat).astype(np.float32)

    def run(self, forcing: Floats, sets: Floats, threads: int = 1) -> Floats:
        """In float32. A set's flow does not depend on its place in the batch, nor on `threads`."""
        from hybrid.models import kernel, lanes

        sets = _checked(sets, 2)
        blocks = -(-len(sets) // lanes.LANES)
        flow = kernel.empty_lanes(len(forcing) * blocks)
        if threads > 1 and blocks > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(lambda block: kernel.run_block(forcing, sets, flow, block, blocks), range(blocks)))
        else:
            for block in range(blocks):
                kernel.run_block(forcing, sets, flow, block, blocks)
        return flow.reshape(len(forcing), -1)[:, : len(sets)]

    def run_one(self, forcing: Floats, values: Floats) -> Floats:
        """In float64, and sooner than a whole batch."""
        from hybrid.models import kernel

        return kernel.run_one(forcing, _checked(values, 1))

    def run_detailed(self, weather: Weather, lat: float, values: Floats) -> tuple[dict[str, Floats], dict[str, float]]:
        """Every flux and store of one set in float64, and the stores before the first day."""
        from hybrid.models import kernel

        forcing = forcing_table(weather, lat)
        table = kernel.run_detailed(forcing, _checked(values, 1))
        columns = dict(zip(kernel.FLUXES + kernel.STORES, table.T, strict=True))
        series = {"rain": forcing[:, 0], "snowfall": forcing[:, 1], "pet": forcing[:, 4]}
        series |= {name: column[1:] for name, column in columns.items()}
        return series, {name: float(columns[name][0]) for name in kernel.STORES}
