import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.stochastic.design_flood import BEFORE, DAYS, flood_shape, scaled


@given(st.integers(0, 1000), st.floats(0.05, 1), st.floats(0.05, 1))
def test_each_duration_has_its_mean_whatever_the_shape(seed, second, third):
    shape = np.random.default_rng(seed).uniform(0, 1, len(DAYS))
    shape[BEFORE] = 1
    means = {1: 100, 3: (100 + 200 * second) / 3, 7: (100 + 200 * second + 400 * second * third) / 7}
    flow = pd.Series(scaled(shape, means))
    assert flow.idxmax() <= BEFORE and flow[BEFORE] == pytest.approx(100)
    assert flow.min() >= 0
    assert {days: flow.rolling(days).mean().max() for days in means} == pytest.approx(means, rel=0.1)
    assert all(flow.rolling(days).mean().max() >= mean * (1 - 1e-9) for days, mean in means.items())


def test_floods_of_one_shape_give_it_back():
    shape = np.where(DAYS < 0, np.exp(DAYS), np.exp(-DAYS / 3))
    flow = np.concatenate([np.pad(size * shape, 20) for size in (3, 9, 4, 7, 1, 8)])
    flow[len(flow) // 6 + 22] = np.nan  # the largest is not whole
    np.testing.assert_allclose(flood_shape(flow), shape)
    means = {days: 50 * pd.Series(shape).rolling(days).mean().max() for days in (1, 3, 7)}
    np.testing.assert_allclose(scaled(shape, means), 50 * shape)
    with pytest.raises(hybrid.InputError, match="there are 3"):
        flood_shape(flow[: len(flow) // 3 * 2])
