"""Cases that once went wrong."""

import numpy as np
import pytest
from kernels.oracle import make_block

from dwcore.pricing.kernels import small_mip
from dwcore.pricing.recognition import Sample


@pytest.mark.filterwarnings("error")
def test_a_sample_that_ends_without_a_point_or_a_cutoff_has_no_answer_and_does_not_warn():
    block = make_block([[3, 5, 7, 11, 13]], 19, 19, 0, 1)
    sample = Sample(np.ones(5), block.lower, block.upper, np.float64(np.inf))
    assert not sample.work(small_mip.recognise(block), 0)[1]
