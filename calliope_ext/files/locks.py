"""One writer at a time in a folder.

The lock is the operating system's, so it ends with its process, however that ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

PREFIX = ".calliope-partload"
"""How the names of a folder's record, lock and scratch files begin."""
RECORD, LOCK = f"{PREFIX}.json", f"{PREFIX}.lock"
SCRATCH = f"{PREFIX}-scratch"

_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


class WriteError(OSError):
    """Outputs that cannot be written."""


def cause_of(error: BaseException) -> str:
    """The system's words for an error, without its number and path."""
    return getattr(error, "strerror", None) or str(error)


@contextmanager
def locked(folder: Path, wait_seconds: float) -> Iterator[None]:
    """Make the folder and hold it. A block within this one may take it again; nothing else may.

    Folders that were made for the block are removed if it leaves them empty.
    """
    from filelock import FileLock, Timeout  # commands that write nothing need not import it

    real = folder.resolve()
    if real in _held.get():
        yield
        return
    made = [path for path in (real, *real.parents) if not path.exists()]
    lock = FileLock(real / LOCK, timeout=wait_seconds)
    try:
        real.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise WriteError(
            f"{folder} is in use: another run is writing to it. Wait for that to end, or choose "
            "another folder."
        ) from None
    except OSError as error:
        raise WriteError(f"cannot write to {folder}: {cause_of(error)}. Choose another.") from None
    token = _held.set(_held.get() | {real})
    try:
        for left_by_a_kill in real.glob(f"{SCRATCH}.*"):
            with suppress(OSError):
                left_by_a_kill.unlink()
        yield
    finally:
        _held.reset(token)
        # While it is held, so that nobody can hold a removed one. Windows refuses, which is safe.
        with suppress(OSError):
            if (real / LOCK).stat().st_size == 0:
                (real / LOCK).unlink()
        lock.release()
        for path in made:
            with suppress(OSError):
                path.rmdir()
