"""The HSAMI-like model behind the interface of a runoff model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hybrid.data.arrays import Floats
from hybrid.data.series import Weather
from hybrid.models import kernel
from hybrid.models.base import RunoffModel
from hybrid.models.forcing import forcing_table
from hybrid.models.lanes import LANES
from hybrid.models.parameters import PARAMETERS, Values

_DECAY, _SHAPE = (Values._fields.index(name) for name in ("hydrograph_decay", "hydrograph_shape"))


class Hsami(RunoffModel):
    """Snow, frost, two soil reservoirs and three flow paths, after Roy (1993)."""

    name = "hsami"
    version = 1
    parameters = PARAMETERS

    def prepare(self, weather: Weather, lat: float) -> Floats:
        return forcing_table(weather, lat).astype(np.float32)

    def run(self, forcing: Floats, sets: Floats, threads: int = 1) -> Floats:
        """In float32. A set's flow does not depend on its place in the batch, nor on `threads`."""
        sets = np.asarray(sets, dtype=float)
        if sets.ndim != 2 or sets.shape[1] != len(PARAMETERS) or not len(sets):
            raise ValueError(f"Parameter sets must have shape (sets, {len(PARAMETERS)}), not {sets.shape}.")
        count, blocks = len(sets), -(-len(sets) // LANES)
        padded = sets[np.minimum(np.arange(blocks * LANES), count - 1)]
        weights = kernel.unit_hydrographs(padded[:, _DECAY], padded[:, _SHAPE])
        flow = np.empty((len(forcing) * blocks, LANES), dtype=np.float32)

        def run_block(block: int) -> None:
            lanes = slice(block * LANES, (block + 1) * LANES)
            columns = (np.ascontiguousarray(a, dtype=np.float32) for a in (padded[lanes].T, weights[:, lanes]))
            kernel.run_flow(forcing, *columns, flow, block, blocks)

        if threads > 1 and blocks > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run_block, range(blocks)))
        else:
            for block in range(blocks):
                run_block(block)
        return flow.reshape(len(forcing), -1)[:, :count]

    def run_detailed(self, weather: Weather, lat: float, values: Floats) -> tuple[dict[str, Floats], dict[str, float]]:
        """Every flux and store of one set in float64, and the stores before the first day."""
        forcing = forcing_table(weather, lat)
        weights = kernel.unit_hydrographs(values[[_DECAY]], values[[_SHAPE]]).ravel()
        table = kernel.run_detailed(forcing, np.ascontiguousarray(values, dtype=float), weights)
        columns = dict(zip(kernel.FLUXES + kernel.STORES, table.T, strict=True))
        series = {"rain": forcing[:, 0], "snowfall": forcing[:, 1], "pet": forcing[:, 4]}
        series |= {name: column[1:] for name, column in columns.items()}
        return series, {name: float(columns[name][0]) for name in kernel.STORES}
