"""What reading a file can end in."""


class MpsWarning(UserWarning):
    """A file was read by a convention that not every solver shares."""


class LineError(ValueError):
    """A line makes no sense as it was split into fields; another layout may fit it."""


class UndeclaredColumn(LineError):
    """BOUNDS names a new column, or else the line was split wrongly."""


class Refusal(LineError):
    """The file cannot be used, whatever its layout."""


def quoted(text: str, most: int = 80) -> str:
    return repr(text if len(text) <= most else text[:most] + "...")
