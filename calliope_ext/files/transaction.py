"""Taking an output folder, and changing its files all together or not at all."""

import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from copy import deepcopy
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryFile
from uuid import uuid4

from calliope_ext.errors import MOST_FAULTS
from calliope_ext.files.locks import SCRATCH, WriteError, cause_of, locked
from calliope_ext.files.record import Record, digest_of, objections

LOGGER = logging.getLogger(__name__)

REPLACED = "replaced"
"""The folder for replaced files of which no record says that the user left them unedited."""
_WAIT_SECONDS = 10.0
"""How long a write waits for a busy folder, since parallel jobs may each write a file into one."""

_open: ContextVar["_Transaction | None"] = ContextVar("transaction", default=None)
_committing = threading.RLock()  # the thread that writes checkpoints shares its run's folder


@contextmanager
def output_folder(folder: str | Path, files: Iterable[str | Path]) -> Iterator[Path]:
    """Take a folder for the block, and refuse now what would be refused after its work.

    Args:
        folder: It is made if it does not exist. A block within this one may take it again.
        files: All that the block may write, relative to `folder`. They may be in subfolders.

    Raises:
        WriteError: Another run has the folder, it cannot be written to, or one of `files` is the
            user's or is held open by another program.
    """
    folder = Path(folder)
    paths = [folder / file for file in files]
    with locked(folder, wait_seconds=0):
        try:
            with TemporaryFile(dir=folder) as probe:
                probe.write(b"?")
        except OSError as error:
            message = f"cannot write to {folder}: {cause_of(error)}. Choose another."
            raise WriteError(message) from None
        refuse_foreign(paths)
        for path in filter(Path.exists, paths):
            _rename(path, path, shown=path)  # Windows refuses even this while the file is open
        yield folder


@contextmanager
def written_together(folder: Path, stale: Iterable[Path] = ()) -> Iterator[None]:
    """The block's writes, moves and removals take effect when it ends, either all or none.

    Until then, reading a file gives what it held before. The last file to be written marks the
    rest as whole: it is missing while they are being replaced.

    Args:
        folder: The folder that a message names.
        stale: Files to `remove`, unless the block writes them.
    """
    with _transaction():
        for path in stale:
            remove(path)
        try:
            yield
        except WriteError:
            raise
        except (OSError, RuntimeError) as error:  # the second is netCDF's
            raise WriteError(
                f"could not write to {folder}: {cause_of(error)}. What it held is unchanged. "
                "Check its free space, your quota and its permissions."
            ) from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces `path` once the block succeeds."""
    with _transaction() as transaction:
        path = transaction.take(path)
        scratch = transaction.scratch_for(path)
        yield scratch
        transaction.written.pop(path, None)
        transaction.written[path] = scratch


def remove(path: Path) -> None:
    """Delete a file if it is ours and unchanged. Any other is left be."""
    if os.path.lexists(path):
        with _transaction() as transaction:
            transaction.removed.append(transaction.take(path))


def move(source: Path, target: Path) -> None:
    """Move a file of ours. In a block that also writes `source`, it is the old one that moves."""
    with _transaction() as transaction:
        transaction.moved[transaction.take(target)] = transaction.take(source)


def hand_over(path: Path) -> None:
    """Make a file that the block has written the user's, so that no command ever replaces it."""
    with _transaction() as transaction:
        transaction.handed_over.add(transaction.take(path))


def adopt(folder: Path, names: Iterable[str] = ()) -> None:
    """Record as ours the files that are recognisably so, before another program deletes any.

    Args:
        folder: It keeps what its record says, if it has one.
        names: Further files in it, which the caller knows that an earlier release wrote.
    """
    if not folder.is_dir():
        return
    with locked(folder, _WAIT_SECONDS):
        record = Record.of(folder)
        for name in names:
            if name not in record.digests and (folder / name).is_file():
                record.digests[name] = [digest_of(folder / name)]
                record.unverified.add(name)
        record.save()


def free_name(path: Path, is_free: Callable[[Path], bool] | None = None) -> Path:
    """The first that is free of `name`, `name-2`, `name-3` and so on, before any suffix.

    Args:
        path: The first choice.
        is_free: By default, whether nothing is at a path.
    """
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(filter(is_free or _is_missing, chain([path], numbered)))


@contextmanager
def _transaction() -> Iterator["_Transaction"]:
    """The transaction that is open, or else a new one, which commits if the block succeeds."""
    transaction = _open.get()
    if transaction is not None:
        yield transaction
        return
    with ExitStack() as cleanup:
        transaction = _Transaction(cleanup)
        cleanup.callback(_open.reset, _open.set(transaction))
        yield transaction
        with _committing:
            transaction.commit()


class _Transaction:
    """Changes to files, which are made by renaming alone so that each can be undone."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.written: dict[Path, Path] = {}
        """The scratch file for each target, in the order of writing."""
        self.moved: dict[Path, Path] = {}
        """The source for each target."""
        self.removed: list[Path] = []
        self.handed_over: set[Path] = set()
        self._cleanup = cleanup
        self._folders: dict[Path, Path] = {}
        self._records: dict[Path, Record] = {}

    def take(self, path: Path) -> Path:
        """Lock the file's folder until the end, and return the one spelling of its path."""
        real = path.parent.resolve()
        if real not in self._folders:
            self._cleanup.enter_context(locked(path.parent, _WAIT_SECONDS))
            self._folders[real] = path.parent
        return self._folders[real] / path.name

    def scratch_for(self, path: Path) -> Path:
        """An unused name beside `path` and with its suffix, which is deleted at the end."""
        scratch = path.with_name(f"{SCRATCH}.{uuid4().hex[:12]}{path.suffix}")
        self._cleanup.callback(_discard, scratch)
        return scratch

    def commit(self) -> None:
        """Make the changes and record them, or else undo them and raise."""
        refuse_foreign([*self.written, *self.moved, *self.moved.values()])
        removed = [path for path in self.removed if self._record(path.parent).owns(path.name)]
        arriving = self.moved | self.written
        changed = list(dict.fromkeys([*self.moved.values(), *arriving, *removed]))
        kept_in = self._keep_unverified(changed)
        before = deepcopy(self._records)
        digests = self._record_arrivals()
        for record in self._records.values():
            record.save()
        if len(changed) == 1 and self.written and not self.moved:
            # One step, so that a checkpoint is never missing.
            _rename(self.written[changed[0]], changed[0], shown=changed[0])
        else:
            try:
                _rename_all_or_none(self._renames(changed))
            except BaseException:
                for record in before.values():
                    with suppress(OSError):
                        record.save()
                raise
        self._record_outcome(changed, digests)
        for folder in kept_in:
            LOGGER.warning(
                "%s had no record of what calliope-partload wrote there. In case you edited them, "
                "the files that were replaced are kept in %s.",
                folder.parent,
                folder,
            )

    def _record(self, folder: Path) -> Record:
        if folder not in self._records:
            self._records[folder] = Record.of(folder)
        return self._records[folder]

    def _keep_unverified(self, changed: list[Path]) -> list[Path]:
        """Move aside, rather than lose, what the user may have edited. Returns the new folders."""
        homes: dict[Path, Path] = {}
        for path in changed:
            is_unverified = path.name in self._record(path.parent).unverified
            if is_unverified and path.exists() and path not in self.moved.values():
                if path.parent not in homes:
                    homes[path.parent] = free_name(path.parent / REPLACED)
                self.moved[self.take(homes[path.parent] / path.name)] = path
        return list(homes.values())

    def _renames(self, changed: list[Path]) -> list[tuple[Path, Path]]:
        """The steps, as pairs of a source and a target at which there is nothing by then.

        The marker goes first and comes last. Files that only go, such as a checkpoint, stay for
        as long as they can.
        """
        marker = next(reversed(self.written), None)
        moving = set(self.moved.values())
        going = [path for path in changed if path.exists() and path not in moving]
        going.sort(key=lambda path: path != marker)
        replaced = [path for path in going if path in self.written or path in self.moved]
        arrivals = [(scratch, path) for path, scratch in self.written.items()]
        return [
            *((path, self.scratch_for(path)) for path in replaced),
            *((source, target) for target, source in self.moved.items()),
            *arrivals[:-1],
            *((path, self.scratch_for(path)) for path in going if path not in replaced),
            *arrivals[-1:],
        ]

    def _record_arrivals(self) -> dict[Path, str]:
        """Add the digest of each arriving file to its record, beside that of the one it ousts."""
        arriving = (self.moved | self.written).items()
        digests = {path: digest_of(new) for path, new in arriving if path not in self.handed_over}
        for path, digest in digests.items():
            self._record(path.parent).digests.setdefault(path.name, []).append(digest)
        for target, source in self.moved.items():
            self._record(target.parent).moved_here.add(target.name)
            if source.name in self._record(source.parent).unverified:
                self._record(target.parent).unverified.add(target.name)
        return digests

    def _record_outcome(self, changed: list[Path], digests: dict[Path, str]) -> None:
        for path in changed:
            record = self._record(path.parent)
            record.digests.pop(path.name, None)
            if path not in self.moved:
                record.unverified.discard(path.name)
                record.moved_here.discard(path.name)
        for path, digest in digests.items():
            self._record(path.parent).digests[path.name] = [digest]
        for record in self._records.values():
            with suppress(OSError):  # the files are in place, and the saved record owns them
                record.save()


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Raise a `WriteError` if any of these files is there and is the user's."""
    found = objections(paths)
    if len(found) == 1:
        raise WriteError(
            f"{found[0]}, so it is not replaced. Move or rename it, or choose another output."
        )
    if found:
        advice = "these are not replaced. Move or rename them, or choose another output."
        raise WriteError("\n- ".join([advice, *found[:MOST_FAULTS]]))


def _rename_all_or_none(renames: list[tuple[Path, Path]]) -> None:
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target in renames:
            begun.append((source, target))
            _rename(source, target, shown=target if _is_scratch(source) else source)
    except BaseException:
        for source, target in reversed(begun):
            if target.exists():
                _put_back(target, source)
        raise


def _put_back(path: Path, origin: Path) -> None:
    """Undo a rename. An earlier file that cannot have its name again is kept under another."""
    try:
        path.replace(origin)
    except OSError:
        if _is_scratch(path):
            kept = path.replace(free_name(origin.with_stem(f"{origin.stem}-earlier")))
            LOGGER.warning("%s could not be put back, and is now %s.", origin, kept.name)


def _is_scratch(path: Path) -> bool:
    return path.name.startswith(SCRATCH)


def _rename(source: Path, target: Path, shown: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        raise WriteError(
            f"cannot replace {shown}: {cause_of(error)}. If a program such as Excel has it open, "
            "close it there. What the folder held is unchanged."
        ) from error


def _is_missing(path: Path) -> bool:
    return not os.path.lexists(path)


def _discard(scratch: Path) -> None:
    with suppress(OSError):
        scratch.unlink(missing_ok=True)
