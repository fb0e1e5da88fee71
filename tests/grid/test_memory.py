"""Arrays that are mostly zero."""

from unvartop_fenicsx._grid.limits import resident
from unvartop_fenicsx._grid.memory import thin

import numpy as np


def test_a_thin_copy_has_the_values_and_takes_no_memory_for_its_zeros():
    values = np.full((3, 2_000_000), 0.0)
    values[1, -5:] = 2.0
    before, copy = resident(), thin(values)
    assert copy.sum() == 10 and resident() - before < values.nbytes / 4
    assert np.array_equal(copy, values)
