"""The package's exceptions and its warning."""


class Error(ValueError):
    """What went wrong and why. `fix` says what to do next, where that is known."""

    def __init__(self, message: str, fix: str | None = None) -> None:
        super().__init__(message, fix)
        self.message = message
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.message}\nhelp: {self.fix}" if self.fix else self.message


class UsageError(Error):
    """A call that is wrong in itself. The command would exit with status 2."""


class DataError(Error):
    """Events, a file or a store that cannot be used as asked. The command would exit with status 1."""


class PortentWarning(UserWarning):
    """A reason why a result may not be what you expect, such as rows that were left out."""
