"""What the package raises and warns."""


class InputError(ValueError):
    """Input that cannot be used. The message is one paragraph: the cause, and the mend."""


class ShapeError(InputError):
    """A fit that bends the wrong way for the `bounds` formulation."""


class PartLoadWarning(UserWarning):
    """Input or a result that is usable, but probably not what the modeller meant."""
