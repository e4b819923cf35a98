"""The one error that users are meant to see, and the wording of messages."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key, the value and the fix."""


def say(message: str) -> None:
    print(f"vbd: {message}", file=sys.stderr)


def announce(message: str) -> None:
    """Likewise from a job, past its log and over the line of the progress display."""
    if terminal := sys.__stderr__:
        clear = "\r\x1b[K" if terminal.isatty() else ""
        print(f"{clear}vbd: {message}", file=terminal, flush=True)


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), known, n=1)
    if close:
        return f"did you mean {known[close[0]]!r}?"
    return f"choose from {', '.join(known.values())}."


def shorten(value: object, width: int = 70) -> str:
    """A user's value, quoted for a message."""
    text = repr(value) if isinstance(value, str) else " ".join(repr(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."
