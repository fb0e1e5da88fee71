"""The ranks' blocks hold about equal work."""

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._grid.grid import box_of
from unvartop_fenicsx._grid.splitting import cuts_of, most_work, work_in

import numpy as np
import pytest

HAMMER = uv.Box((0, 0), (20, 40)) | uv.Box((0, 16), (80, 24))


@pytest.mark.parametrize("ranks", [2, 3, 7, 30])
def test_the_busiest_rank_has_less_work_than_with_equal_blocks(ranks):
    cells, work = (160, 80), work_in(HAMMER, *HAMMER.bounds)
    cuts = cuts_of(cells, ranks, work)
    assert np.prod([len(ends) - 1 for ends in cuts]) == ranks
    assert all(ends[0] == 0 and ends[-1] == n and np.diff(ends).min() > 0 for ends, n in zip(cuts, cells))
    assert most_work(cuts, work) < 0.95 * most_work(cuts_of(cells, ranks), work)


def test_no_block_is_left_without_cells():
    work = np.zeros((24, 24))
    work[0, 0] = 1000
    assert all(np.diff(ends).min() > 0 for ends in cuts_of((8, 2), 7, work + 0.001))


def test_a_subclass_of_grid_is_initialised_round_a_shape():
    class Named(uv.Grid):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            self.name = "mine"

    assert Named.around(HAMMER, 4).name == "mine"


@pytest.mark.parallel
def test_unequal_blocks_give_the_design_of_one_rank():
    def last(comm):
        grid, load = uv.Grid.around(HAMMER, 1.25, comm=comm), uv.Force(uv.Box((80, 16), (80, 24)), (0, -1))
        problem = uv.compliance(grid, uv.Elastic(), space=HAMMER, supports=[uv.Support("xmin")], loads=[load])
        *_, step = uv.optimize(problem, uv.Goal(fraction=0.8, steps=1), solver="multigrid")
        return step.cost, box_of(grid).block.cuts

    (alone, _), (cost, cuts) = last(MPI.COMM_SELF), last(MPI.COMM_WORLD)
    assert cost == pytest.approx(alone, rel=0.005)
    assert MPI.COMM_WORLD.size == 1 or cuts != cuts_of((64, 32), MPI.COMM_WORLD.size)
