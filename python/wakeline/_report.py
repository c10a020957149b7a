"""What a running statement tells the user: its progress and its warnings."""

import os
import sys
import time
import warnings
from types import FrameType
from typing import Any

_SECONDS_BEFORE_SHOWING = 0.5
_SECONDS_BETWEEN_DRAWS = 0.2
_BAR_WIDTH = 30
_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class Warning(UserWarning):
    """Wakeline guessed, repaired or dropped something."""


def warn(message: str) -> None:
    """Raises a warning from the line of the user's code that called into this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, Warning, stacklevel=level)


class Report:
    """Hears from the native module while it waits for one statement."""

    def __init__(self, shows_progress: bool | None) -> None:
        self._is_wanted = shows_progress
        self._started = time.monotonic()
        self._next_draw = self._started + _SECONDS_BEFORE_SHOWING
        self._line: _TerminalLine | _NotebookLine | None = None

    def warn(self, message: str) -> None:
        warn(message)

    def show(self, share_read: float | None) -> None:
        """Draws the progress, given the share of the input that has been read."""
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw = now + _SECONDS_BETWEEN_DRAWS
        self._line = self._line or self._new_line()
        if self._line is not None:
            self._line.draw(_progress_text(share_read, now - self._started))

    def hide(self) -> None:
        """Removes the progress, so that the user's own output starts on a clean line."""
        if self._line is not None:
            self._line.draw("")

    def _new_line(self) -> "_TerminalLine | _NotebookLine | None":
        if self._is_wanted is False:
            return None
        if _is_in_notebook():
            return _NotebookLine()
        if sys.stderr is not None and (self._is_wanted or sys.stderr.isatty()):
            return _TerminalLine()
        return None


def _progress_text(share_read: float | None, seconds: float) -> str:
    if share_read is None or share_read >= 1:
        return f"working, {seconds:.0f} s"
    bar = ("#" * int(share_read * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
    return f"[{bar}] {int(share_read * 100)}% read, {seconds:.0f} s"


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _TerminalLine:
    def __init__(self) -> None:
        self._shown = ""

    def draw(self, text: str) -> None:
        if text != self._shown:
            sys.stderr.write(f"\r{text.ljust(len(self._shown))}\r")
            sys.stderr.flush()
            self._shown = text


class _NotebookLine:
    def __init__(self) -> None:
        self._shown = ""
        self._output: Any = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def draw(self, text: str) -> None:
        if text != self._shown:
            self._output.update({"text/plain": text}, raw=True)
            self._shown = text
