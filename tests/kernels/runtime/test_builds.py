"""The kernels again, compiled in other ways."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
BUILDS = {
    "bounds-checked": {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"},  # which compiles sooner
    "generic": {"NUMBA_CPU_NAME": "generic"},
}
if platform.machine() == "x86_64" and "avx2" in (
    Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
):
    # The name alone would leave the features of this CPU switched on.
    BUILDS["haswell"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+sse4.1,+avx,+avx2,+fma"}


@pytest.mark.timeout(600)
@pytest.mark.parametrize("build", BUILDS)
def test_kernels_match_their_references(build):
    command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", HERE.parent, f"--ignore={HERE}"]
    done = subprocess.run(command, env=os.environ | BUILDS[build], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
