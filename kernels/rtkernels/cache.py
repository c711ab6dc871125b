"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs


@functools.cache
def folder() -> Path | None:
    """The first writable place, or None to compile on every run."""
    # Numba watches only the file that holds a kernel, not the files of the helpers it inlines.
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for root in _roots():
        try:
            candidate = root / digest.hexdigest()[:16]
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
        except OSError:
            continue
        return candidate
    return None


@contextlib.contextmanager
def exclusive() -> Iterator[None]:
    """Numba numbers its cache files without a lock, so two processes could file their code under one number."""
    with contextlib.ExitStack() as stack:
        if place := folder():
            with contextlib.suppress(OSError, NotImplementedError):  # not every file system has locks
                stack.enter_context(filelock.FileLock(place / "lock", timeout=120))
        yield


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "rtenhance")
    try:
        personal = platformdirs.user_cache_path("rtenhance", appauthor=False)
    except (RuntimeError, KeyError):  # the account has no home folder
        pass
    else:
        if personal.is_absolute():
            yield personal
    if hasattr(os, "getuid"):
        try:
            shared = Path(tempfile.gettempdir(), f"rtenhance-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            status = shared.lstat()
        except OSError:
            return
        # The cache holds code that we run, so nobody else may be able to write to it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield shared
