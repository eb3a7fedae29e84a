"""The parameters that are searched, as the unit cube that every optimiser works in."""

from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.data.arrays import Floats
from hybrid.errors import InputError
from hybrid.models.base import RunoffModel


class SearchSpace:
    """A model's ranges, narrowed by the user's `bounds`, without the parameters that are `fixed`."""

    def __init__(self, model: RunoffModel, fixed: Mapping[str, float], bounds: Mapping[str, Sequence[float]]) -> None:
        ranges = {parameter.name: (parameter.lower, parameter.upper) for parameter in model.parameters}
        for name, pair in bounds.items():
            if len(pair) != 2 or pair[0] > pair[1]:
                raise InputError(f"The bounds of {name} must be a lower and an upper value, not {list(pair)}.")
            ranges[model.find(name).name] = (model.checked(name, pair[0]), model.checked(name, pair[1]))
        for name, value in fixed.items():
            lower, upper = ranges[model.find(name).name]
            if not lower <= model.checked(name, value) <= upper:
                raise InputError(f"{name} is fixed at {value:g}, outside the bounds given for it.")
            ranges[model.find(name).name] = (value, value)
        self._lower, self._upper = np.array(list(ranges.values()), dtype=float).T
        self._free = np.flatnonzero(self._upper > self._lower)
        self._logarithmic = np.array([parameter.logarithmic for parameter in model.parameters])
        self._from, self._to = (
            np.where(self._logarithmic, np.log(np.where(self._logarithmic, ends, 1)), ends)
            for ends in (self._lower, self._upper)
        )

    @property
    def dimensions(self) -> int:
        return len(self._free)

    def sets(self, points: Floats) -> Floats:
        """Whole parameter sets for points of shape (sets, dimensions)."""
        shares = np.zeros((len(points), len(self._lower)))
        shares[:, self._free] = points
        values = self._from + shares * (self._to - self._from)
        values[:, self._logarithmic] = np.exp(values[:, self._logarithmic])
        return np.minimum(np.maximum(values, self._lower), self._upper)
