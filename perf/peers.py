"""What we are timed against."""

import cv2
import numpy as np

from rtenhance.media.pictures import frame_like, frame_picture

CLAHE = cv2.createCLAHE(2.0, (8, 8))


def on_yuv(frames):
    pictures, out = [frame_picture(frame) for frame in frames], frame_picture(frame_like(frames[0]))

    def copy(picture):
        for source, target in zip(picture.planes, out.planes, strict=True):
            np.copyto(target, source)

    return {"copy": (copy, pictures), "OpenCV CLAHE": (CLAHE.apply, [picture.main for picture in pictures])}


def clahe_on_bgr(bgr):
    """The usual recipe: convert, equalise luma, convert back."""
    converted = cv2.cvtColor(bgr, cv2.COLOR_BGR2YCrCb)
    converted[..., 0] = CLAHE.apply(converted[..., 0])
    return cv2.cvtColor(converted, cv2.COLOR_YCrCb2BGR)


def clahe_on_counts(counts):
    return CLAHE.apply(cv2.normalize(counts, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U))
