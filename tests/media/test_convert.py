from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

from rtenhance.media.convert import convert
from tests.support import media


def tags(frame):
    return frame.color_trc, frame.color_primaries, frame.pts, frame.time_base


def test_a_frame_keeps_its_tags_while_other_threads_convert_it():
    frame = media.as_frame(media.dark_frames(1, 720, 1280)[0])
    frame.color_trc, frame.color_primaries, frame.pts, frame.time_base = expected = 16, 9, 7, Fraction(1, 90)
    frame.colorspace, frame.color_range, seen = 2, 0, set()
    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(convert, frame, "rgb24") for _ in range(20)]
        while not futures[-1].done():
            seen.add((*tags(frame), frame.colorspace, frame.color_range))
    assert seen == {(*expected, 2, 0)}
    assert {tags(future.result()) for future in futures} == {expected}
