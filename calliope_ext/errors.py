"""What the package raises and warns, and the context that a modeller needs with it."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

LONGEST_FAULT = 1200
MOST_FAULTS = 10
LONGEST_MESSAGE = (MOST_FAULTS + 1) * LONGEST_FAULT


def shortened(text: str, most: int = LONGEST_FAULT) -> str:
    """`text` without its middle if it is too long: the cause comes first, and the mend last."""
    if len(text) <= most:
        return text
    end = most // 3
    return f"{text[: most - end - 5]} […] {text[-end:]}"


class InputError(ValueError):
    """Input that cannot be used. Each fault is one paragraph: the cause, and the mend."""

    _faults: Sequence[str] = ()

    def __str__(self) -> str:
        lines = map(shortened, super().__str__().split("\n"))
        return shortened("\n".join(lines), LONGEST_MESSAGE)


class ShapeError(InputError):
    """A fit that bends the wrong way for the `bounds` formulation."""


class PartLoadWarning(UserWarning):
    """Input or a result that is usable, but probably not what the modeller meant."""

    def __str__(self) -> str:
        return shortened(super().__str__())


class Note(PartLoadWarning):
    """Something that a modeller should know, though nothing is wrong."""


NOTE = "Note: "
"""What a `Note` begins with where it is kept as text."""


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Gather the texts of our warnings and Calliope's, even those that a filter hides.

    They are still shown, hidden or raised as they would be outside the block.
    """
    texts: list[str] = []
    filters, show = list(warnings.filters), warnings.showwarning

    def keep(
        message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        if issubclass(category, PartLoadWarning) or category.__module__.startswith("calliope."):
            prefix = NOTE if issubclass(category, Note) else ""
            texts.append(prefix + shortened(_without_own_folders(str(message).strip())))
        with warnings.catch_warnings():
            warnings.filters = filters
            warnings.showwarning = show
            warnings.warn_explicit(message, category, filename, lineno)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PartLoadWarning)
        warnings.showwarning = keep
        yield texts


def _without_own_folders(text: str) -> str:
    """Shorten the paths under the working and the home folder, since people share run folders."""
    for folder, stand_in in [(Path.cwd(), ""), (Path.home(), f"~{os.sep}")]:
        if folder.name:
            text = text.replace(f"{folder}{os.sep}", stand_in)
    return text


class Faults:
    """Gathers refusals, and raises them as one at the end of its block.

    with Faults() as faults:
        for unit in units:
            with faults.gathering(), concerning(unit.name):
                check(unit)
    """

    def __init__(self) -> None:
        self._errors: list[InputError] = []

    def __bool__(self) -> bool:
        return bool(self._errors)

    def add(self, message: str) -> None:
        self._errors.append(InputError(message))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A refusal ends this block alone, and is kept for later."""
        try:
            yield
        except InputError as error:
            self._errors.append(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, raised: BaseException | None, __: object) -> None:
        if not self._errors or not isinstance(raised, InputError | None):
            return
        errors = [*self._errors, raised] if raised else self._errors
        faults = list(dict.fromkeys(one for e in errors for one in e._faults or [str(e)]))
        if len(faults) == 1:
            raise errors[0]
        lines = [f"there are {len(faults)} faults.", *(f"- {one}" for one in faults[:MOST_FAULTS])]
        if len(faults) > MOST_FAULTS:
            lines.append(f"- And {len(faults) - MOST_FAULTS} more.")
        kinds = {type(error) for error in errors}
        joined = (kinds.pop() if len(kinds) == 1 else InputError)("\n".join(lines))
        joined._faults = faults
        raise joined from None


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Start the message of any refusal with the file or unit that it concerns."""
    try:
        yield
    except InputError as error:
        if isinstance(subject, Path) and subject.is_relative_to(Path.cwd()):
            subject = subject.relative_to(Path.cwd())
        placed = type(error)(f"{subject}: {error}")
        placed._faults = [f"{subject}: {fault}" for fault in error._faults]
        raise placed from None


@contextmanager
def calliope_errors(action: str, kinds: tuple[type[Exception], ...]) -> Iterator[None]:
    """Turn Calliope's complaints about a model into one paragraph."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        cause = " ".join(str(error).split()).rstrip(".")
        if isinstance(error, KeyError) and " " not in cause:
            cause = f"it refers to {cause}, which is not defined"
        raise InputError(f"Calliope cannot {action} the model: {cause}.") from error
