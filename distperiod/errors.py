"""What distperiod raises and warns with."""


class InputError(ValueError):
    """Input or settings were refused. The message gives the place, the cause and the remedy."""


class UnusableCurve(InputError):
    """One light curve cannot be analysed; ``status`` is the short reason in its catalogue row."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return self.message


class DistperiodWarning(UserWarning):
    """A result was produced, but something limits how far it can be trusted."""
