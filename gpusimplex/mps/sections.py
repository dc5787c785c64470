"""Tells section headers and comments from data, which may use the same words and marks."""

from .fields import COMMENT_MARKS, is_number

SENSES = {
    stem + ending: stem == "MAX"
    for stem in ("MIN", "MAX")
    for ending in ("", "IMIZE", "IMISE", "IMUM")
}
PAIR_SECTIONS = "COLUMNS", "RHS", "RANGES"  # their lines hold (row, value) pairs
NOT_LINEAR = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QUADS", "HESSIAN"], "a quadratic objective"),
    **dict.fromkeys(["QSECTION", "QCMATRIX"], "quadratic terms"),
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets"),
    **dict.fromkeys(["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear terms"),
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "SCENARIOS": "several scenarios",
}
_ALIASES = {
    "OBJSENS": "OBJSENSE",
    "LAZYCONS": "ROWS",
    "DELAYEDROWS": "ROWS",
    "MODELCUTS": "USERCUTS",
}
_PLAIN = "NAME", "OBJSENSE", "OBJNAME", "ROWS", "USERCUTS", "BOUNDS", "ENDATA", *PAIR_SECTIONS
_HEADERS = {word: word for word in (*_PLAIN, *NOT_LINEAR)} | _ALIASES


def header(line: str, words: list[str], section: str | None) -> str | None:
    """The section that this line opens, if it opens one."""
    opened = _HEADERS.get(words[0].upper())
    if opened is None or (section in PAIR_SECTIONS and _ends_in_number(words)):
        return None
    if not line[0].isspace() or section in (None, "NAME"):
        return opened
    if section == "OBJNAME":  # the objective may be called RHS
        return None
    alone = len(words) == 1 or words[1].startswith(COMMENT_MARKS)
    return opened if alone or opened in ("OBJSENSE", "OBJNAME") else None


def is_comment(line: str, words: list[str], section: str | None) -> bool:
    """An indented star may also begin a name, such as Xpress's *RHS*."""
    if not words[0].startswith("*"):
        return False
    if line[0] == "*" or not words[0].strip("*"):
        return True
    return section != "OBJNAME" and not (section in PAIR_SECTIONS and _ends_in_number(words))


def _ends_in_number(words: list[str]) -> bool:
    """Before any trailing comment."""
    for word, following in zip(words[1:], [*words[2:], "$"], strict=False):
        if word in COMMENT_MARKS:
            return False
        if is_number(word) and following.startswith(COMMENT_MARKS):
            return True
    return False
