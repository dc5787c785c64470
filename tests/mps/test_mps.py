"""What the reader makes of each part of the format."""

import bz2
import gzip
import lzma
import re
import tracemalloc

import highspy
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpusimplex import MpsWarning, Problem, read_mps

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf
TEXT = """\
NAME          SAMPLE
ROWS
 N  cost
 L  cap
 G  need
 E  link
COLUMNS
    make      cost               1.5   cap                  1
    make      need                 2
    ship      cost                -2   link                 3
RHS
    rhs       cap                 40   need                 5
    rhs       cost               -10
RANGES
    rng       cap                 15
BOUNDS
 UP bnd       make                 9
 MI bnd       ship
ENDATA
"""
MODEL = Problem(
    [1.5, -2],
    [[1, 0], [2, 0], [0, 3]],
    [25, 5, 0],
    [40, INF, 0],
    [0, -INF],
    [9, INF],
    offset=10,
    row_names=["cap", "need", "link"],
    col_names=["make", "ship"],
)
FREE = re.sub(" +", " ", TEXT)
MARKED = TEXT.replace("    ship ", "    M         'MARKER'                 'INTORG'\n    ship ")


def assert_same(got, wanted, names=True):
    for field in ("c", "A", "row_lb", "row_ub", "lb", "ub", "offset", "maximize"):
        assert_array_equal(getattr(got, field), getattr(wanted, field), field, strict=True)
    if names:
        assert (got.row_names, got.col_names) == (wanted.row_names, wanted.col_names)


def edited(old, new, text=TEXT):
    assert old in text
    return text.replace(old, new)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "model.mps"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mps(path, **options)

    return read


SPELLINGS = {
    "fixed": TEXT,
    "free": FREE,
    "not indented": edited("\n ", "\n", FREE),
    "all indented": re.sub("(?m)^", "  ", "* a comment of 2\n" + TEXT),
    "tabs": re.sub(" +", "\t", TEXT),
    "no-break spaces": edited(" ", "\xa0"),
    "CRLF": edited("\n", "\r\n"),
    "CR": edited("\n", "\r"),
    "blank lines": edited("\n", " \n\n"),
    "Ctrl-Z": TEXT.rstrip() + "\x1a",
    "lower case": TEXT.lower(),
    "no NAME": TEXT.partition("\n")[2],
    "text after the end": TEXT + "Written on Monday\n",
    "dollar comments": edited("\n", " $ note 1\n"),
    "star comments": edited("\n", "   *note\n"),
    "comment lines": edited("\n", "\n*RHS\n   * make cap 3\n"),
    "card numbers": "".join(f"{line:72}{k:08}\n" for k, line in enumerate(TEXT.splitlines())),
    "continuations": edited("make      need", "          need").replace("MI bnd", "MI    "),
    "no set names": re.sub("rhs|rng|bnd", "", FREE),
    "set named late": edited("rhs       cap", "          cap").replace("UP bnd", "UP    "),
    "set name in the header": edited("RHS\n", "RHS rhs\n"),
    "value on MI": edited("MI bnd       ship", "MI bnd       ship   0"),
    "value on MI, no set": edited("MI bnd ship", "MI ship 0", FREE).replace("bnd", ""),
    "exponents": edited("1.5", "+.15D+1").replace(" 40", "4.d1").replace("-2", "−2E0"),
    "three pairs": edited("\n make need", " need", FREE),
    "split column": edited(" make need 2\n", "", FREE).replace("RHS", " make need 2\nRHS"),
    "other N rows": edited(" L  cap", " N  spare\n L  cap").replace("RHS", " ship spare 7\nRHS"),
    "OBJNAME": edited("ROWS\n", "OBJNAME\n    cost\nROWS\n N  spare\n"),
    "OBJNAME on one line": edited("ROWS\n", "OBJNAME cost\nROWS\n N  spare\n"),
    "lazy rows and cuts": edited(" E  link", "LAZYCONS\n E  link\nUSERCUTS\n L  cut"),
    "empty QUADOBJ": edited("ENDATA", "QUADOBJ\nENDATA"),
    "sections swapped": edited("RANGES\n rng cap 15\n", "", FREE).replace(
        "ENDATA", "RANGES\n rng cap 15\nENDATA"
    ),
    "repeated alike": edited("RANGES", " rhs cap 40.0\nRANGES"),
    **{code: TEXT.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "utf-16-le": TEXT.encode("utf-16-le"),
    "legacy comment": ("* modèle…\n" + TEXT).encode("cp1252"),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_problem(read, spelling):
    assert_same(read(SPELLINGS[spelling]), MODEL)


def renamed(text, rows, columns):
    names = dict(zip(MODEL.row_names + MODEL.col_names, rows + columns, strict=True))
    pattern = rf"({'|'.join(names)})\b( {{0,6}})"
    return re.sub(pattern, lambda m: (names[m[1]] + m[2][:1]).ljust(len(m[0])), text)


@pytest.mark.parametrize(
    "text, rows, columns",
    [
        (TEXT, ["MY CAP 1", "MY CAP 2", "A  B"], ["X 1", "X 2"]),
        (SPELLINGS["continuations"], ["1 2", "1", "2"], ["1 1", "2"]),
        (edited("rhs  ", "rhs 1"), ["cap $1", "cap", "N 1"], ["cap 1", "UP"]),
        (
            re.sub(" +", "\t", TEXT).replace("\t", " \t"),
            ["a long row name", "b", "c"],
            ["x y", "z"],
        ),
        (FREE, ["ROWS", "RHS", "ENDATA"], ["RANGES", "NAME"]),
        (SPELLINGS["not indented"], ["BOUNDS", "MAX", "MARKER"], ["RHS", "OBJSENSE"]),
        (FREE, ["1", "2e3", "inf"], ["1", "9"]),
        (SPELLINGS["no set names"], ["1", "40", "5"], ["9", "0"]),
        (FREE, ["$cap", "*need*", "$"], ["*x", "$y"]),
        (FREE, ["a", "A", "größe"], ["x" * 300, "倉庫"]),
    ],
)
def test_awkward_names(read, text, rows, columns):
    wanted = MODEL.replace(row_names=rows, col_names=columns)
    assert_same(read(renamed(text, rows, columns)), wanted)


@pytest.mark.parametrize(
    "encoding, rows, columns",
    [
        ("cp1252", ["größe", "grüße", "€"], ["é", "è"]),
        ("cp866", ["цена", "цен", "план"], ["да", "д"]),  # one letter is a space in Windows-1252
        ("gbk", ["产能", "a", "b"], ["模", "运"]),  # one name happens to be valid UTF-8
        ("cp932", ["表", "能", "あ"], ["製造", "輸送"]),
    ],
)
def test_legacy_code_pages(read, encoding, rows, columns):
    content = renamed(FREE, rows, columns).encode(encoding)
    wanted = MODEL.replace(row_names=rows, col_names=columns)
    assert_same(read(content, encoding=encoding), wanted)
    with pytest.warns(MpsWarning, match="encoding="):
        assert_same(read(content), wanted, names=encoding == "cp1252")


@pytest.mark.parametrize(
    "old, new, maximize",
    [
        ("ROWS", "OBJSENSE\n    MAX\nROWS", True),
        ("ROWS", "OBJSENSE MAXIMIZE\nROWS", True),
        ("ROWS", "objsense\nmaximise\nROWS", True),
        ("ROWS", "OBJSENSE\n  MIN\nROWS", False),
        ("NAME", "OBJSENSE\n MAX\nNAME", True),
        ("COLUMNS", "OBJSENSE\n MAX\nCOLUMNS", True),
        ("RANGES", "OBJSENSE MAX\nRANGES", True),
        ("ENDATA", "OBJSENS\n MAX\nENDATA", True),
        ("NAME", "*SENSE:Maximize\nNAME", True),
        ("NAME", "*SENSE:Minimize\nNAME", False),
        ("NAME", "OBJSENSE MIN\n*SENSE:Maximize\nNAME", False),
    ],
)
def test_the_sense(read, old, new, maximize):
    assert_same(read(edited(old, new)), MODEL.replace(maximize=maximize))


@pytest.mark.parametrize(
    "kind, width, limits",
    [
        ("L", -15, (25, 40)),
        ("G", -15, (40, 55)),
        ("E", 15, (40, 55)),
        ("E", -15, (25, 40)),
        ("L", 0, (40, 40)),
        ("E", "-1e30", (-INF, 40)),
    ],
)
def test_ranges(read, kind, width, limits):
    problem = read(edited(" L cap", f" {kind} cap", FREE).replace("cap 15", f"cap {width}"))
    assert (problem.row_lb[0], problem.row_ub[0]) == limits


def with_bounds(bounds, text=TEXT):
    lines = (f" {kind} bnd ship {' '.join(value)}\n" for kind, *value in map(str.split, bounds))
    return edited(" MI bnd       ship\n", "".join(lines), text)


@pytest.mark.parametrize(
    "text, bounds, limits",
    [
        (TEXT, [], (0, INF)),
        (TEXT, ["UP 0"], (0, 0)),
        (TEXT, ["FX -3"], (-3, -3)),
        (TEXT, ["FR", "UP 4"], (-INF, 4)),
        (TEXT, ["UP -4", "MI"], (-INF, -4)),
        (TEXT, ["UP -4", "LO -6"], (-6, -4)),
        (TEXT, ["LO 0", "UP -4"], (0, -4)),
        (TEXT, ["LO 2", "PL"], (2, INF)),
        (TEXT, ["LO -1e30", "UP 1E+20"], (-INF, INF)),
        (TEXT, ["LO -Infinity", "UP +inf"], (-INF, INF)),
        (TEXT, ["BV"], (0, 1)),
        (TEXT, ["LI 2", "UI 5"], (2, 5)),
        (MARKED, [], (0, 1)),
        (MARKED, ["LO 2"], (2, INF)),
        (MARKED, ["PL"], (0, INF)),
    ],
)
def test_bounds(read, text, bounds, limits):
    problem = read(with_bounds(bounds, text), relax=True)
    assert (problem.lb[1], problem.ub[1]) == limits


def test_a_lone_negative_upper_bound_frees_the_lower_one(read):
    with pytest.warns(MpsWarning, match="line 18: the column 'ship' has a negative upper"):
        problem = read(with_bounds(["UP -4"]))
    assert (problem.lb[1], problem.ub[1]) == (-INF, -4)


@pytest.mark.parametrize(
    "before, line", [("RANGES", "rhs2 cap 1"), ("BOUNDS", "r2 need 1"), ("ENDATA", "UP b2 make 1")]
)
def test_only_the_first_set_is_used(read, before, line):
    with pytest.warns(MpsWarning, match="several sets"):
        assert_same(read(edited(before, f" {line}\n{before}")), MODEL)


def test_a_model_may_lack_an_objective_rows_or_columns(read):
    assert_array_equal(read("ROWS\n G r\nCOLUMNS\n x r 1\nENDATA").c, [0])
    assert read("ROWS\n N c\nCOLUMNS\n x c 1\nENDATA").A.shape == (0, 1)
    assert read("ROWS\n L r\nCOLUMNS\nENDATA").A.shape == (1, 0)


REFUSALS = [
    *(
        (edited("ENDATA", f"{header}\n make make 1\nENDATA"), 20, cause)
        for header, cause in [
            ("QUADOBJ", "quadratic"),
            ("QMATRIX", "quadratic"),
            ("QSECTION cost", "quadratic"),
            ("QCMATRIX cap", "quadratic"),
            ("CSECTION k 0.0 QUAD", "conic"),
            ("SOS", "special ordered"),
            ("INDICATORS", "indicator"),
        ]
    ),
    (TEXT + "NAME q\nQUADOBJ\n make make 1\nENDATA", 21, "quadratic"),
    (TEXT + TEXT, 21, "one model"),
    (MARKED, 11, "'ship' is an integer variable; pass relax=True"),
    (edited("INTORG", "SOSORG", MARKED), 10, "special ordered"),
    (with_bounds(["BV"]), 18, "integer"),
    (with_bounds(["SC 5"]), 18, "semi-continuous"),
    (with_bounds(["XX 5"]), 18, "type of a bound"),
    (with_bounds(["UP"]), 18, "a column and a value"),
    (with_bounds(["UP 1", "UP 2"]), 19, "both UP 1.0 and 2.0"),
    (edited(" N  cost", " N  cost 2 1 0 0"), 3, "several weighted objectives"),
    (edited(" G  need", " G  cap"), 5, "declared twice"),
    (edited(" G  need", " X  need"), 5, "type of a row"),
    (edited("make      need", "make      cap "), 9, "second entry in the row 'cap'"),
    (edited("make      need", "make      nede"), 9, "'nede' is not declared"),
    (edited("make need 2", "need 2", FREE), 9, "must hold a column"),
    (edited("make need 2", "make need 2 link", FREE), 9, "must hold a column"),
    (edited("rhs       cost", "rhs       cap "), 13, "both 40 and -10"),
    (edited("1.5", "1,5"), 8, "decimal point"),
    (edited("1.5", "nan"), 8, "not a number"),
    (edited("1.5", "1_5"), 8, "not a number"),
    (edited("1.5", "inf"), 8, "infinite"),
    (edited("RANGES", "RANGE"), 14, "not a section"),
    (edited("ROWS", "OBJSENSE\n UP\nROWS"), 3, "MIN or MAX"),
    (edited("ROWS", "OBJSENSE\nROWS"), 3, "no value"),
    (edited("ROWS", "OBJSENSE MIN\nOBJSENSE MAX\nROWS"), 3, "both MIN and MAX"),
    (edited("ROWS", "OBJNAME cap\nROWS"), 2, "not an N row"),
    (edited("  9", "9.x", renamed(TEXT, ["a b", "c", "d"], ["x", "y"])), 17, "'9.x' is not a"),
    (edited("ENDATA\n", ""), 18, "truncated"),
    ("", 1, "no model"),
    ("\nThe shop model\n" + TEXT, 2, "expected NAME"),
    (b"PK\x03\x04", 1, "zip archive"),
]


@pytest.mark.parametrize("content, line, cause", REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_a_refusal_names_the_line_and_the_cause(read, content, line, cause):
    with pytest.raises(ValueError, match=f"model.mps, line {line}: .*{cause}"):
        read(content)


@pytest.mark.parametrize("spelling", ["utf-16", "utf-8-sig", "bzip2", "gzip", "xz"])
def test_a_file_cut_anywhere_is_refused(read, spelling):
    content = SPELLINGS[spelling]
    for length in range(0, len(content) - 2, 7):
        with pytest.raises(ValueError, match=r"line \d+"):
            read(content[:length])


@pytest.mark.parametrize(
    "text", [TEXT, FREE, edited("bnd ", "", FREE)], ids=["fixed", "free", "no set"]
)
def test_a_column_may_appear_only_in_bounds(read, tmp_path, text):
    lines = text.splitlines(keepends=True)
    lines[-1:-1] = [lines[-3].replace("make", "idle"), lines[-2].replace("ship", "free")]
    with pytest.warns(MpsWarning, match="line 19: the column 'idle' appears only") as caught:
        model = read("".join(lines))
    assert len(caught) == 1 and model.col_names == ("make", "ship", "idle", "free")
    assert_array_equal([model.lb[2:], model.ub[2:]], [[0, -INF], [9, INF]])
    assert not model.c[2:].any() and not model.A[:, 2:].any()
    if "bnd" in text:
        (highs := highspy.Highs()).silent()
        highs.readModel(str(tmp_path / "model.mps"))
        theirs = highs.getLp()
        assert_array_equal([theirs.col_lower_, theirs.col_upper_], [model.lb, model.ub])


def test_a_line_that_is_split_wrongly_adds_no_column(read):
    spaced = edited(" MI bnd       ship", " MI my bnd    7").replace("ship", "7   ")
    assert read(edited(" UP bnd       make                 9\n", "", spaced)).col_names == (
        "make",
        "7",
    )
    with pytest.raises(ValueError, match="line 18: the column 'shp' is not declared"):
        read(edited("MI bnd ship", "MI shp", FREE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("start", ["Maximize\n", "\\ shop\n\nMAX ", "\\* shop *\\\nmaximum\n obj:"])
def test_the_lp_format_is_named(read, start, encoding):
    with pytest.raises(ValueError, match=r"line \d: this is CPLEX's LP format.*writeModel"):
        read(f"{start} 3 x\nSubject To\n x <= 2\nEnd\n".encode(encoding))


def test_the_advice_on_the_lp_format_works(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.lp").write_text("Maximize\n 3 x\nSubject To\n x <= 2\nEnd\n")
    with pytest.raises(ValueError, match="LP format") as refusal:
        read_mps("shop.lp")
    exec(str(refusal.value).partition(".lp: ")[2], {})
    assert read_mps("model.mps").maximize
    with pytest.raises(ValueError, match="lp_solve's LP format"):
        read("/* shop */\nmax: 3 x;\nc1: x <= 2;\n")


def test_a_large_model_is_refused_at_the_line_that_passes_the_limit(read, monkeypatch):
    rows = "".join(f" L r{k}\n" for k in range(50_001))
    columns = "".join(f" x{k} r{k} 1\n" for k in range(5000))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"line 50183.*size limit.*sparse solver"):
            read(f"ROWS\n{rows}COLUMNS\n{columns}ENDATA")
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()
    monkeypatch.setattr("gpusimplex.core.limits.MAX_NONZEROS", 4999)
    rows = "".join(f" L r{k}\n" for k in range(5000))
    with pytest.raises(ValueError, match=r"counted up to this line.*at least 5,000 nonzeros"):
        read(f"ROWS\n{rows}COLUMNS\n{columns}ENDATA")
