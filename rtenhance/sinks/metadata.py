"""Carrying a video's tags into an output."""

from pathlib import Path
from typing import Any

import av

from rtenhance.media.frame import Footage
from rtenhance.sinks.encoding import Container
from rtenhance.system.log import log

_XMP_BOX = b"uuid" + bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_ISO = "mp4", "mov"


def open_output(name: object, target: Any, footage: Footage, kind: Container, options: dict[str, str]) -> Any:
    tags = dict(footage.metadata)
    if kind.format in _ISO and any(key.startswith("com.") for key in tags):
        options = options | {"movflags": options.get("movflags", "") + "+use_metadata_tags"}
    if footage.xmp and kind.format not in _ISO:
        tags["xmp"] = footage.xmp.decode()
    if tags and kind.format == "mpegts" and not footage.live:
        log.warning("%s cannot hold tags, so %s is left out; .mp4 keeps it", name, ", ".join(tags))
    output = av.open(target, "w", format=kind.format, container_options=options)
    output.metadata.update(tags)
    return output


def append_xmp(path: Path, footage: Footage, kind: Container) -> None:
    """To a finished file. FFmpeg reads this box but cannot write it."""
    if footage.xmp and kind.format in _ISO:
        with path.open("ab") as file:
            file.write((4 + len(_XMP_BOX) + len(footage.xmp)).to_bytes(4) + _XMP_BOX + footage.xmp)
