"""The `wakeline` command, which runs the engine that this package holds."""

import signal
import sys

from wakeline import _wakeline


def main() -> int:
    """Runs the command with this process's arguments, and gives its exit code."""
    # Python's own handler only notes Ctrl-C for later, and Python does not run again until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _wakeline.main(["wakeline", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
