"""The package's exceptions and its warning."""


class Error(ValueError):
    """What went wrong and why. `fix` says what to do next, where that is known.

    `code` is one of "usage", "data", "not_found", "busy", "interrupted" and "stale".
    """

    code = "data"

    def __init__(self, message: str, fix: str | None = None, code: str | None = None) -> None:
        super().__init__(message, fix)
        self.code = code or self.code
        self.message = message
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.message}\nhelp: {self.fix}" if self.fix else self.message


class UsageError(Error):
    """A call that is wrong in itself. The command would exit with status 2."""

    code = "usage"


class DataError(Error):
    """Events, a file or a store that cannot be used as asked. The command would exit with status 1."""


class PortentWarning(UserWarning):
    """A reason why a result may be wrong, such as rows that were left out.

    `code` is "stale" if the model is out of date with the log, and otherwise "data".
    """

    code = "data"
