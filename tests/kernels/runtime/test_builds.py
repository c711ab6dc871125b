"""The kernels again, compiled in other ways."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
# Optimising less compiles sooner.
BUILDS = {"generic, bounds-checked": {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}}
if sys.platform == "linux" and "avx512" in Path("/proc/cpuinfo").read_text():  # or AVX2 is what the others run
    # The name alone would leave the features of this CPU switched on.
    BUILDS["haswell"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+sse4.1,+avx,+avx2,+fma"}


@pytest.mark.timeout(600)
@pytest.mark.parametrize("build", BUILDS)
def test_kernels_match_their_references(build):
    command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", HERE.parent, f"--ignore={HERE}"]
    done = subprocess.run(command, env=os.environ | BUILDS[build], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
