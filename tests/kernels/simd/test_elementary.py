import numpy as np
from numpy.testing import assert_allclose

from rtkernels.runtime.jit import kernel
from rtkernels.simd import LANES, load, store
from rtkernels.simd.elementary import exp2, log2, rough_exp2, rough_log2


@kernel
def _logs_and_powers(values, logs, powers):
    for x in range(0, values.shape[1], LANES):
        store(logs, 0, x, log2(load(values, 0, x)))
        store(powers, 0, x, exp2(load(logs, 0, x)))
        store(logs, 1, x, rough_log2(load(values, 0, x)))
        store(powers, 1, x, rough_exp2(load(logs, 0, x)))


def test_log2_and_exp2():
    values = np.geomspace(1e-6, 1e6, 5000, dtype=np.float32)[None]
    logs, powers = np.empty((2, 2, values.size), np.float32)
    _logs_and_powers(values, logs, powers)
    assert_allclose(logs[0], np.log2(values[0]), atol=2e-5)
    assert_allclose(powers[0], np.exp2(logs[0]), rtol=5e-6)
    assert_allclose(logs[1], logs[0], atol=0.0012)
    assert_allclose(powers[1], powers[0], rtol=2e-4)
