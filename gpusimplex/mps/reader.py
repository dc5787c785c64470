"""Reads a file, section by section, in the first layout that fits all of it."""

import os
import re
import warnings
from collections.abc import Iterable
from typing import IO, Any

from ..problem.batch import as_flag
from ..problem.model import Problem
from .errors import LineError, MpsWarning, Refusal, UndeclaredColumn, quoted
from .fields import COMMENT_MARKS, LAYOUTS, Layout
from .lp_format import advice_if_lp_format
from .model import Model
from .names import read_comment
from .records import Records
from .sections import NOT_LINEAR, SENSES, header, is_comment
from .source import Source, name_of

_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*(\w+)", re.I)  # PuLP states the sense nowhere else
_GLPK_COMMENT = re.compile(
    r"\*\s*Format:\s*(Free|Fixed)\s+MPS", re.I
)  # ends the header of its files
_NEEDS = {"COLUMNS": "ROWS", "RHS": "ROWS", "RANGES": "ROWS", "BOUNDS": "COLUMNS"}


def read_mps(
    path: str | os.PathLike[str] | IO[Any], *, relax: bool = False, encoding: str | None = None
) -> Problem:
    """Reads a linear program from an MPS file, in fixed or free format, compressed or not.

    Args:
        path: The file's name; or an open file, text or binary, which is read to its end.
        relax: Read integer variables as continuous ones, instead of refusing them.
        encoding: Needed only to spell names right in a code page other than Windows-1252.

    Raises:
        ValueError: With the line and the cause, if the file is damaged, ambiguous, too large or
            not a linear program.
    """
    relax = as_flag(relax, "relax")
    source, name = Source.of(path, encoding), name_of(path)
    failures: list[tuple[int, str]] = []
    attempts = [(layout, False) for layout in LAYOUTS]
    for layout, bounds_declare in attempts:
        reading = _Reading(layout, relax, bounds_declare)
        try:
            problem = reading.read(source)
        except LineError as error:
            if not reading.seen and (advice := advice_if_lp_format(source, name)):
                raise ValueError(f"{name}, {advice}") from None
            if isinstance(error, UndeclaredColumn):  # tried last: another layout may need none
                attempts.append((layout, True))
                continue
            cause = f"line {max(reading.model.line, 1)}: {error}{reading.shown_line()}"
            failures.append((reading.lines_read, cause))
            if isinstance(error, Refusal):
                failures = failures[-1:]
                break
        else:
            for line, note in reading.model.notes:
                warnings.warn(f"{name}, line {line}: {note}", MpsWarning, stacklevel=2)
            names = (*reading.model.rows, *reading.model.columns)
            if source.guessed_code_page and not all(map(str.isascii, names)):
                note = "is not UTF-8, so its names are read as Windows-1252; else pass encoding="
                warnings.warn(f"{name} {note}", MpsWarning, stacklevel=2)
            return problem
    # The layout that got furthest is the file's own, so its complaint is the real one.
    raise ValueError(f"{name}, {max(failures, key=lambda failure: failure[0])[1]}")


class _Reading:
    """One pass over a file."""

    def __init__(self, layout: Layout, relax: bool, bounds_declare: bool) -> None:
        self.model, self.lines_read = Model(), 0
        self._layout, self._records = layout, Records(self.model, relax, bounds_declare)
        self._section: str | None = None
        self.seen: set[str] = set()
        self._stated_sense: bool | None = None
        self._text = ""

    def read(self, lines: Iterable[str]) -> Problem:
        last = 0  # line that belongs to the model
        for self.lines_read, self._text in enumerate(lines, 1):
            self.model.line = self.lines_read
            line = self._layout.trim(self._text)
            if not (words := line.split()):
                continue
            if "ENDATA" in self.seen:
                self._after_end(line, words)
            else:
                self._take(line, words)
                last = self.model.line
            self._text = ""
        if not self.seen:
            raise Refusal("the file holds no model")
        if "ENDATA" not in self.seen:
            raise Refusal("the file ends without ENDATA, so it may be truncated")
        self.model.line = last
        if "ROWS" not in self.seen:
            raise Refusal("the file has no ROWS section")
        if self._stated_sense is not None:
            self.model.maximize = self._stated_sense
        return self.model.problem()

    def shown_line(self) -> str:
        return f". The line reads {quoted(self._text.strip())}" if self._text.strip() else ""

    def _take(self, line: str, words: list[str]) -> None:
        section = self._section
        if is_comment(line, words, section):
            self._comment(line.strip())
        elif opened := header(line, words, section):
            self._open(opened, line, words)
        elif section == "OBJNAME":
            self._objective_name(line)
        elif section == "OBJSENSE" or (section in (None, "NAME") and words[0].upper() in SENSES):
            self._sense(words[0])
        elif section in NOT_LINEAR:
            raise Refusal(_not_linear(section))
        elif len(words) == 1 and not line[0].isspace():
            raise LineError(f"{quoted(words[0])} is not a section of an MPS file, or is truncated")
        elif section in (None, "NAME"):
            raise LineError("expected NAME, OBJSENSE or ROWS; a comment must begin with *")
        else:
            self._data(section, line)

    def _data(self, section: str, line: str) -> None:
        fields = self._layout.split(line, section in ("ROWS", "USERCUTS", "BOUNDS"))
        if section == "COLUMNS":
            self._records.column(fields, line)
        elif section == "BOUNDS":
            self._records.bound(fields, line)
        elif section in ("RHS", "RANGES"):
            self._records.side(section, fields, line)
        else:
            self._records.row(fields, cut=section == "USERCUTS")

    def _open(self, section: str, line: str, words: list[str]) -> None:
        if self._section in ("OBJSENSE", "OBJNAME"):
            raise LineError(f"{self._section} above has no value")
        if section in _NEEDS and _NEEDS[section] not in self.seen:
            raise LineError(f"{section} must come after {_NEEDS[section]}")
        self._section = section
        self.seen.add(section)
        if section == "OBJSENSE" and len(words) > 1 and not words[1].startswith(COMMENT_MARKS):
            self._sense(words[1])
        elif section == "OBJNAME" and len(words) > 1 and words[1] not in COMMENT_MARKS:
            self._objective_name(line.split(None, 1)[1])

    def _sense(self, word: str) -> None:
        maximize = SENSES.get(word.upper())
        if maximize is None:
            raise LineError(f"OBJSENSE must be MIN or MAX, but is {quoted(word)}")
        if self._stated_sense not in (None, maximize):
            raise LineError("OBJSENSE is given as both MIN and MAX")
        self._stated_sense, self._section = maximize, "NAME"

    def _objective_name(self, text: str) -> None:
        self.model.objective_name = re.split(r"\s+[$*]", text.strip())[0], self.model.line
        self._section = "NAME"

    def _comment(self, text: str) -> None:
        if found := _SENSE_COMMENT.match(text):
            self.model.maximize = SENSES.get(found[1].upper(), self.model.maximize)
        if not self.seen and _GLPK_COMMENT.match(text):
            self.model.from_glpk = True
        self.model.renamed.update(read_comment(text))

    def _after_end(self, line: str, words: list[str]) -> None:
        """Anything may follow ENDATA, but some writers put the quadratic part there."""
        section = header(line, words, "ENDATA")
        if section in NOT_LINEAR and len(words) <= 2:
            raise Refusal(_not_linear(section))
        if section in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS") and len(words) == 1:
            raise Refusal(f"{section} comes after ENDATA; a file must hold one model")


def _not_linear(section: str) -> str:
    return f"the model has {NOT_LINEAR[section]} ({section}), so it is not a plain linear program"
