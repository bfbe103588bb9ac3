"""The one family of errors that bad input raises."""


class SocpError(Exception):
    """Input that cannot be used; the message names the file, the place and the cause."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line

    def within(self, file: str) -> "SocpError":
        """The same error, with the file and the line in front of its cause."""
        return SocpError(f"{file}: {self}" if self.line is None else f"{file}:{self.line}: {self}")


def quoted(found: object, width: int = 60) -> str:
    """A user's text, cut short and made printable, for use in a message."""
    text = found.decode(errors="replace") if isinstance(found, bytes) else str(found)
    text = text if len(text) <= width else text[: width - 3] + "..."
    return '"' + "".join(letter if letter.isprintable() else "?" for letter in text) + '"'
