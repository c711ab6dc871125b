"""Inputs. `open_source` picks the kind."""

from pathlib import Path

from rtenhance.errors import InputError, reason
from rtenhance.job import Job
from rtenhance.sources.base import Source
from rtenhance.sources.image import ImageFile, is_image
from rtenhance.sources.video import VideoFile


def open_source(job: Job) -> Source:
    path = Path(job.source)
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name")
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty; copy it again from where it was recorded")
        return ImageFile(path, job) if is_image(path) else VideoFile(path, job)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}; check the file and its permissions") from None
