"""Arrays that take less memory than their size."""

from unvartop_fenicsx._grid.memory import forget, thin
from unvartop_fenicsx._memory import resident

import numpy as np


def test_a_thin_copy_has_the_values_and_takes_no_memory_for_its_zeros():
    values = np.full((3, 2_000_000), 0.0)
    values[1, -5:] = 2.0
    before, copy = resident(), thin(values)
    assert copy.sum() == 10 and resident() - before < values.nbytes / 4
    assert np.array_equal(copy, values)


def test_a_forgotten_array_gives_back_its_own_pages_and_no_others():
    values = np.ones(4_000_000)
    before = resident()
    forget(values[1001:-1001])
    assert before - resident() > values.nbytes / 2 and values[:1001].all() and values[-1001:].all()
