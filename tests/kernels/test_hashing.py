import numpy as np
import pytest

from dwcore.pricing.kernels.hashing import empty_slots, intern


@pytest.mark.parametrize("values", [np.arange(-3, 3), np.array([0.0, 0.5, 1, 2, 1e9, -1]).view(np.int64)])
def test_rows_are_interned_as_a_dictionary_would(values):
    keys = np.random.default_rng(0).choice(values, (256, 4))
    slots = empty_slots(len(keys))
    first = {}
    for row, key in enumerate(keys):
        assert intern(slots, keys, row, 3) == first.setdefault(tuple(key[:3]), row)
