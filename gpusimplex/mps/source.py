"""From the bytes of a file to lines of text, whatever its compression, encoding and line ends."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from .errors import Refusal

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark: a file begins with ASCII, so its zero bytes tell the width and the byte order.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_UNDECODED_WORD = re.compile(r"(?<!\S)(?=\S*[\udc80-\udcff])\S+", re.A)
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])
_LINE_END = "\n\x1a\x00"  # DOS ends a file with Ctrl-Z
_WINDOWS_1252 = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(0x80, 0xA0)}
_WINDOWS_1252[0xA0] = "␣"  # a letter in other code pages, so it must not split a name
_LONGEST_LINE = 2**20


class Source:
    """The lines of a file, as often as they are asked for; only the packed bytes are kept."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        if encoding is not None:
            try:
                codecs.lookup(encoding)
            except LookupError:
                raise ValueError(
                    f'encoding must name a codec, such as "cp1251", but is {encoding!r}'
                ) from None
        self._data, self._encoding = data, encoding
        self.guessed_code_page = False

    @classmethod
    def of(cls, file: Any, encoding: str | None) -> "Source":
        """From a path, or from what is left to read of an open file."""
        data = file.read() if is_open_file(file, "read") else Path(file).read_bytes()
        if not isinstance(data, str):
            return cls(bytes(data), encoding)
        if encoding is not None:
            raise ValueError("a file that is open as text has its encoding; pass that to open()")
        return cls(data.encode("utf-8", "surrogateescape"), None)

    def __iter__(self) -> Iterator[str]:
        if self._data.startswith(b"PK\x03\x04"):
            raise Refusal("this is a zip archive; unpack the model first")
        try:
            encoding = self._encoding or _detect(self._unpacked().read(4))
            errors = "surrogateescape" if not self._encoding and encoding == "utf-8" else "strict"
            with io.TextIOWrapper(self._unpacked(), encoding, errors) as text:
                while line := text.readline(_LONGEST_LINE):
                    if len(line) == _LONGEST_LINE:
                        raise Refusal("the next line is too long for an MPS file")
                    yield (line if line.isascii() else self._mended(line)).rstrip(_LINE_END)
        except UnicodeError as error:
            raise Refusal(
                f"what follows is truncated or in another encoding ({error}); "
                "name the file's own with encoding="
            ) from None
        except (Refusal, MemoryError, ImportError):
            raise
        except Exception as error:  # each decompressor has exceptions of its own
            raise Refusal(f"the compressed file is truncated or damaged ({error})") from None

    def _unpacked(self) -> Any:
        packed = io.BytesIO(self._data)
        for magic, module in _COMPRESSIONS.items():
            if self._data.startswith(magic):
                return import_module(module).open(packed)
        return packed

    def _mended(self, line: str) -> str:
        line = line.translate(_INVISIBLE)
        # Word by word, so that a name is spelt the same whatever else is on its line.
        line, count = _UNDECODED_WORD.subn(_from_code_page, line)
        self.guessed_code_page |= count > 0 and not line.startswith("*")
        return line


def is_open_file(file: Any, method: str) -> bool:
    """Otherwise it is a path."""
    if isinstance(file, str | os.PathLike):
        return False
    if not hasattr(file, method):
        raise TypeError(f"path must be a file's name or an open file, but is {type(file).__name__}")
    return True


def name_of(file: Any) -> str:
    """For messages."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return os.fspath(name) if name and isinstance(name, str | os.PathLike) else "<open file>"


def _from_code_page(word: re.Match[str]) -> str:
    """Any one-to-one reading of a legacy code page keeps the names apart."""
    return word[0].encode("utf-8", "surrogateescape").decode("latin-1").translate(_WINDOWS_1252)


def _detect(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    return _ZEROS.get("".join("x" if byte else "0" for byte in start), "utf-8")
