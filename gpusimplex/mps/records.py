"""The data lines of each section, with their optional fields and trailing comments."""

from itertools import pairwise

from .errors import LineError, Refusal, UndeclaredColumn, quoted
from .fields import COMMENT_MARKS, decimal, is_number, name_is_blank, number
from .model import BOUND_TYPES, VALUE, Model

_QUOTES = "'\"‘’"


class Records:
    def __init__(self, model: Model, relax: bool, bounds_declare: bool) -> None:
        self._model, self._relax, self._bounds_declare = model, relax, bounds_declare
        self._noted_new_column = False
        self._column: int | None = None
        self._marked = False  # between INTORG and INTEND
        self._sets: dict[str, list[str]] = {"RHS": [], "RANGES": [], "BOUNDS": []}
        self._current_set: dict[str, str] = {}

    def row(self, fields: list[str], cut: bool) -> None:
        kind, *rest = fields
        if kind.upper() not in ("N", "L", "G", "E"):
            raise LineError(f"the type of a row must be N, L, G or E, but is {quoted(kind)}")
        if kind.upper() == "N" and len(rest) == 5 and all(map(is_number, rest[1:])):
            raise Refusal("the model has several weighted objectives, and an LP has one")
        if not rest or (len(rest) > 1 and not rest[1].startswith(COMMENT_MARKS)):
            raise LineError("a line of ROWS must hold a type and one name")
        self._model.add_row("cut" if cut else kind.upper(), rest[0])

    def column(self, fields: list[str], line: str) -> None:
        if "MARKER" in line.upper() and self._marker(fields):
            return
        fields = self._before_comment(fields)
        if len(fields) % 2 and len(fields) > 1:
            name, *fields = fields
            self._column = self._model.add_column(name)
            if self._marked:
                self._integer(name)
        elif len(fields) % 2 or not name_is_blank(line) or self._column is None:
            raise LineError("a line of COLUMNS must hold a column, then pairs of row and value")
        for row, value in zip(fields[::2], fields[1::2], strict=True):
            self._model.add_entry(self._column, row, number(value))

    def side(self, section: str, fields: list[str], line: str) -> None:
        """A line of RHS or RANGES."""
        fields = self._before_comment(fields)
        name = fields.pop(0) if len(fields) % 2 else None
        if not fields or (name is None and self._names_set(section, fields[0], line)):
            raise LineError(f"a line of {section} must hold a set, then pairs of row and value")
        used = self._in_first_set(section, name)
        for row, field in zip(fields[::2], fields[1::2], strict=True):
            self._model.row(row)
            value = decimal(field)
            if used:
                self._model.add_side(section, row, value)

    def bound(self, fields: list[str], line: str) -> None:
        kind, columns = fields[0].upper(), self._model.columns
        if kind in ("SC", "SI"):
            raise Refusal("the model has a semi-continuous variable, so it is not a linear program")
        if kind not in BOUND_TYPES:
            listed = ", ".join(BOUND_TYPES)
            raise LineError(f"the type of a bound must be one of {listed}, but is {quoted(kind)}")
        fields = fields[1:]
        for k, field in enumerate(fields[1:], 1):
            if field.startswith(COMMENT_MARKS) and (k > 1 or field not in columns):
                fields = fields[:k]
                break
        needs_value = VALUE in BOUND_TYPES[kind]
        name = fields.pop(0) if self._begins_with_set(fields, needs_value, line) else None
        if not 1 + needs_value <= len(fields) <= 2:
            wanted = "a set, a column and a value" if needs_value else "a set and a column"
            raise LineError(f"a bound of type {kind} must have {wanted}")
        if fields[0] not in columns:
            undeclared = f"the column {quoted(fields[0])} is not declared in COLUMNS"
            if name is None and self._current_set.get("BOUNDS") and not name_is_blank(line):
                raise LineError(undeclared)  # the lines above name a set, so a field is missing
            if not self._bounds_declare:
                raise UndeclaredColumn(undeclared)
        value = number(fields[1]) if len(fields) == 2 else None
        if self._in_first_set("BOUNDS", name):
            if fields[0] not in columns:
                self._new_column(fields[0])
            if kind in ("BV", "LI", "UI"):
                self._integer(fields[0])
            self._model.add_bound(kind, fields[0], value if needs_value else None)

    def _new_column(self, name: str) -> None:
        """Some writers leave an empty column out of COLUMNS; but so does a slip of the pen."""
        self._model.add_column(name)
        if not self._noted_new_column:
            self._noted_new_column = True
            note = (
                f"the column {quoted(name)} appears only in BOUNDS; "
                "it and any others like it are added with no cost and no entries"
            )
            self._model.notes.append((self._model.line, note))

    def _begins_with_set(self, fields: list[str], needs_value: bool, line: str) -> bool:
        """Two fields are a set and a column, or a column and a value."""
        if len(fields) != 2:
            return len(fields) > 2
        if self._names_set("BOUNDS", fields[0], line) or not is_number(fields[1]):
            return True
        if needs_value or name_is_blank(line):
            return False
        as_set, as_column = (field in self._model.columns for field in reversed(fields))
        if as_set and as_column and "BOUNDS" in self._current_set:
            return bool(self._current_set["BOUNDS"])
        return as_set

    def _names_set(self, section: str, field: str, line: str) -> bool:
        return field == self._current_set.get(section) and not name_is_blank(line)

    def _in_first_set(self, section: str, name: str | None) -> bool:
        """A blank name continues the set above. Later sets are alternatives to the first."""
        name = self._current_set[section] = name or self._current_set.get(section, "")
        sets = self._sets[section]
        if sets == [""]:  # lines that came before any name belong to the first that is named
            sets[0] = name
        if name not in sets and len(sets) < 2:
            sets.append(name)
            if name != sets[0]:
                note = f"{section} has several sets; only the first, {quoted(sets[0])}, is used"
                self._model.notes.append((self._model.line, note))
        return name == sets[0]

    def _before_comment(self, fields: list[str]) -> list[str]:
        """A comment follows a value. A row's name may begin with the same mark."""
        for k in range(2, len(fields)):
            if fields[k].startswith(COMMENT_MARKS) and is_number(fields[k - 1]):
                paired = k + 1 < len(fields) and is_number(fields[k + 1])
                if not (paired and fields[k] in self._model.rows):
                    return fields[:k]
        return fields

    def _marker(self, fields: list[str]) -> bool:
        words = [field.strip(_QUOTES).upper() for field in fields[:4]]
        for word, kind in pairwise(words):
            if word == "MARKER" and kind in ("SOSORG", "SOSEND"):
                raise Refusal("the model has special ordered sets, so it is not a linear program")
            if word == "MARKER" and kind in ("INTORG", "INTEND"):
                self._marked = kind == "INTORG"
                return True
        return False

    def _integer(self, name: str) -> None:
        if not self._relax:
            raise Refusal(
                f"the column {quoted(name)} is an integer variable; "
                "pass relax=True to read the linear relaxation"
            )
        if self._marked:
            self._model.integers.add(self._model.columns[name])
