import numpy as np
import pytest

import rtenhance
from tests.support import media


def test_clahe_is_opencvs():
    cv2, grey = pytest.importorskip("cv2", exc_type=ImportError), media.dark_frames(1)[0][..., 1].copy()
    np.testing.assert_array_equal(rtenhance.enhance(grey, "clahe"), cv2.createCLAHE(2, (8, 8)).apply(grey))
