"""What ImageJ's and OME's descriptions say of a TIFF's pages: their times, and whether they are times at all."""

import contextlib
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

from rtenhance.sources.formats.document import Document, in_seconds, rate_of_stamps, rate_of_step


def describe_imagej(notes: dict[str, Any], document: Document) -> None:
    if interval := notes.get("finterval"):
        document.rate = rate_of_step(in_seconds(interval, notes.get("tunit", "s"), document))
    if (
        not document.rate and isinstance(fps := notes.get("fps"), int | float) and fps > 0
    ):  # the pace of its animation
        document.rate = rate_of_step(1 / fps)
    # A plain stack calls its pages slices, whatever they are.
    slices = notes.get("slices", 1) if notes.get("frames", 1) > 1 else 1
    _note_other_axes(int(notes.get("channels", 1)), int(slices), document)
    if "cf" in notes and (notes["cf"] != 0 or notes.get("c1", 1) <= 0):  # a rising line changes no picture
        document.warnings.append("its ImageJ calibration function is not applied")


def describe_ome(text: str, file_name: str, document: Document) -> list[Fraction]:
    """Returns each page's time, if all have one."""
    try:
        images = ElementTree.fromstring(text).findall("{*}Image/{*}Pixels")
        return _describe_pixels(images[0], len(images), file_name, document)
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError):
        document.warnings.append("its OME description cannot be read, so its pages are taken for frames")
        return []


def _describe_pixels(pixels: Any, images: int, file_name: str, document: Document) -> list[Fraction]:
    channels = len(pixels.findall("{*}Channel")) or int(pixels.get("SizeC", 1))  # RGB is one channel
    _note_other_axes(channels, int(pixels.get("SizeZ", 1)), document)
    if images > 1:
        document.warnings.append(f"its {images} OME images are played one after the other")
    places = pixels.findall("{*}TiffData")
    if len({each.get("FileName", file_name) for each in pixels.findall("{*}TiffData/{*}UUID")}) > 1:
        document.warnings.append("it is one file of an OME set, whose other files are left out")
    order = [int(each.get("FirstT", 0)) for each in sorted(places, key=lambda each: int(each.get("IFD", 0)))]
    if channels == 1 and order != sorted(order):
        document.warnings.append("its pages are played as they are stored, which is not the order of time")
    if step := pixels.get("TimeIncrement"):
        document.rate = rate_of_step(in_seconds(step, pixels.get("TimeIncrementUnit", "s"), document))
    planes = sorted(pixels.findall("{*}Plane[@DeltaT]"), key=lambda each: int(each.get("TheT", 0)))
    with contextlib.suppress(TypeError):  # a unit that is not known
        if len(planes) == document.count == int(pixels.get("SizeT", 1)):
            seconds: Any = [
                in_seconds(each.get("DeltaT"), each.get("DeltaTUnit", "s"), document) for each in planes
            ]
            times = [Fraction(each).limit_denominator(10**6) for each in seconds]
            document.rate = rate_of_stamps(times) or document.rate
            return times
    return []


def _note_other_axes(channels: int, slices: int, document: Document) -> None:
    for count, what in (channels, "channels"), (slices, "slices"):
        if count > 1:
            document.warnings.append(
                f"its {count} {what} are played in turn, as if they were frames; split them first"
            )
