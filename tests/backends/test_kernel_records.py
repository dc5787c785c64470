"""The Numba kernels' state is laid out as it is declared, and each part has its owner."""

import ast
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gpusimplex.backends import numba
from gpusimplex.backends.numba.host import declare, fields, records
from gpusimplex.backends.numba.host.declare import Source
from gpusimplex.backends.numba.host.shape import CACHE_LINE, Shape, padded
from gpusimplex.backends.numba.native.target import WIDTH

BACKEND = Path(numba.__file__).parent
ONE = Shape(13, 300, 9, 1, padded(13), padded(300))
SHAPES = {
    "one member": ONE,
    "lanes": Shape(3, 5, 2, WIDTH, 3 * WIDTH, 5 * WIDTH),
    "precise": ONE._replace(precise=1),
    "shared": ONE._replace(
        most_updates=20, most_changed=5, pool_size=4, most_cached=9, most_parameters=7, most_terms=7
    ),
}


def files_that_use(field, context=ast.expr_context):
    return {
        path.relative_to(BACKEND).as_posix()
        for path in BACKEND.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == field and isinstance(node.ctx, context)
    }


@pytest.mark.parametrize("field", ["status", "ray_index", "ray_direction"])
def test_one_file_writes_the_verdict(field):
    assert files_that_use(field, ast.Store) == {"steps/progress.py"}


def test_one_file_asks_for_the_form_of_the_tableau():
    assert files_that_use("is_low_rank") == {"tableau/interface.py"}


def test_every_field_of_the_kernels_own_is_used():
    trees = [ast.parse(path.read_text("utf-8")) for path in BACKEND.rglob("*.py")]
    used = {node.attr for tree in trees for node in ast.walk(tree) if type(node) is ast.Attribute}
    assert fields.fields_from(Source.STATE, Source.ZEROED, Source.UNSET).keys() - used == set()


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_arrays_are_aligned_and_overlap_only_as_declared(shape):
    layout, first = fields.layout_of(shape), fields.WORD["m"]
    arrays = fields.fields_from(Source.ZEROED, Source.UNSET, Source.PART)
    start = {name: layout.header[fields.WORD[name] - first] // 8 for name in arrays}
    own = fields.fields_from(Source.ZEROED, Source.UNSET)
    spans = sorted((start[name], start[name] + field.length(shape)) for name, field in own.items())
    assert not np.remainder(list(start.values()), CACHE_LINE).any()
    assert max(fields.WORD.values()) < spans[0][0] and spans[-1][1] <= layout.words
    assert all(end <= following for (_, end), (following, _) in pairwise(spans))
    for name, field in fields.fields_from(Source.ZEROED).items():
        assert start[name] + field.length(shape) <= layout.zeroed
    assert start["upper"] - start["lower"] == start["lower"] - start["data"] >= shape.m + shape.n


def test_two_records_cannot_share_a_name(monkeypatch):
    class Extra(records.Record):
        cost: declare.Real

    monkeypatch.setitem(fields.RECORDS, "extra", Extra)
    with pytest.raises(TypeError, match=r"Extra declares \['cost'\] again"):
        fields._all_fields()
