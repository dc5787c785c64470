"""Open files in the place of paths."""

import gzip
import io
import tempfile
import zipfile

import pytest

from gpusimplex import read_mps, write_mps
from tests.mps.test_mps import MODEL, TEXT, assert_same, edited

pytestmark = pytest.mark.filterwarnings("error")
OPENERS = {
    "StringIO": io.StringIO,
    "BytesIO": io.BytesIO,
    "text": lambda: tempfile.NamedTemporaryFile("w+", encoding="utf-16"),  # noqa: SIM115
    "binary": tempfile.TemporaryFile,
    "spooled text": lambda: tempfile.SpooledTemporaryFile(mode="w+"),  # noqa: SIM115
    "spooled binary": tempfile.SpooledTemporaryFile,
}


@pytest.mark.parametrize("kind", OPENERS)
def test_a_round_trip_leaves_the_file_open(kind):
    named = MODEL.replace(col_names=["größe", "two words"])
    with OPENERS[kind]() as file:
        write_mps(named, file)
        file.seek(0)
        assert_same(read_mps(file), named)
        assert not file.closed


def test_members_of_archives(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive, archive.open("a.mps", "w") as file:
        write_mps(MODEL, file)
    with zipfile.ZipFile(tmp_path / "all.zip") as archive, archive.open("a.mps") as file:
        assert_same(read_mps(file), MODEL)
    with gzip.open(tmp_path / "a.mps.gz", "wb") as file:
        write_mps(MODEL, file)
    assert_same(read_mps(tmp_path / "a.mps.gz"), MODEL)


def test_an_open_file_is_read_as_a_named_one():
    accented = edited("make", "bäck")
    wanted = MODEL.replace(col_names=["bäck", "ship"])
    for file, options in [
        (io.BytesIO(gzip.compress(accented.encode("utf-16"))), {}),
        (io.BytesIO(accented.encode("cp850")), {"encoding": "cp850"}),
        (io.StringIO("\ufeff" + accented.replace("\n", "\r"), newline=""), {}),
    ]:
        assert_same(read_mps(file, **options), wanted)


def test_reading_begins_where_the_file_stands():
    (file := io.StringIO("a title\n" + TEXT)).readline()
    assert_same(read_mps(file), MODEL)
    with pytest.raises(ValueError, match="<open file>, line 1: the file holds no model"):
        read_mps(file)


def test_errors_name_their_cause(tmp_path):
    (path := tmp_path / "broken.mps").write_text(edited("1.5", "one"))
    with path.open() as file, pytest.raises(ValueError, match=r"broken\.mps, line 8"):
        read_mps(file)
    with pytest.raises(ValueError, match="open as text"):
        read_mps(io.StringIO(TEXT), encoding="cp1251")
    for call in lambda: read_mps(TEXT.encode()), lambda: write_mps(MODEL, None):
        with pytest.raises(TypeError, match="a file's name or an open file"):
            call()
