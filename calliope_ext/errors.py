"""What the package raises and warns, and the context that a modeller needs with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message is one paragraph: the cause, and the mend."""


class ShapeError(InputError):
    """A fit that bends the wrong way for the `bounds` formulation."""


class PartLoadWarning(UserWarning):
    """Input or a result that is usable, but probably not what the modeller meant."""


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Start the message of any refusal with the file or unit that it concerns."""
    try:
        yield
    except InputError as error:
        if isinstance(subject, Path) and subject.is_relative_to(Path.cwd()):
            subject = subject.relative_to(Path.cwd())
        raise type(error)(f"{subject}: {error}") from None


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
