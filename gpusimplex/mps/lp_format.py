"""Recognises the algebraic LP formats, which are often taken for MPS."""

import re
from collections.abc import Iterable
from contextlib import suppress

from .errors import Refusal

# After comments, a file begins with the sense. Only lp_solve puts a colon behind it.
_SENSE = re.compile(r"(?:min|max)(?:imi[sz]e|imum)?\b\s*(:?)", re.I)


def advice_if_lp_format(lines: Iterable[str], path: str) -> str | None:
    """For a file in which no section of MPS was found."""
    with suppress(Refusal):
        for number, line in enumerate(map(str.strip, lines), 1):
            if not line or line.startswith(("\\", "/*", "//")):
                continue
            if not (sense := _SENSE.match(line)):
                break
            if sense[1]:
                return (
                    f"line {number}: this is lp_solve's LP format, not MPS; convert it with "
                    "lp_solve -parse model.lp -wfmps model.mps"
                )
            return (
                f"line {number}: this is CPLEX's LP format, not MPS; HiGHS converts it "
                "(pip install highspy), if its name ends in .lp: import highspy; "
                f"h = highspy.Highs(); h.readModel({path!r}); h.writeModel('model.mps')"
            )
    return None
