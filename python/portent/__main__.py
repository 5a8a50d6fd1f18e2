"""The `portent` command."""

import signal
import sys

from portent import _native


def main() -> int:
    """Run the command with the program's arguments, and return its exit code."""
    # Python's handler would wait for the command to return. A store is safe whenever its writer is killed.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["portent", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
