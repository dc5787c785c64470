"""Every constant by which this backend chooses between two ways to one answer, and the choices that
follow from shapes alone. The kernels are compiled with these values."""

from ....core.chunk import Chunk
from ....core.limits import fits_dense
from ...protocol import Sizing
from ..native.target import WIDTH
from .shape import LONGEST_BLOCK, MOST_CACHED, Shape, padded

# The layout. The first two are limits on (m + 1)(n + 1).
_LANE_ENTRIES = 300  # WIDTH tableaus and their matrices about fill the first-level cache
_TINY_ENTRIES = 100  # in lanes, a cold solve costs less than a warm one for one member
_LANE_COLUMNS = 24  # wider rows fill the vectors of one member just as well
_LANE_PIVOT = 0.45  # of a low-rank pivot

# Vector operations in a chunk: some milliseconds, against which Python's share is small.
_CHUNK_WORK, _SHARED_CHUNK_WORK = 2**24, 2**25
_SHARING_WORK = 2**20  # a shared start costs a few hundred microseconds of Python, and a cold solve

# Sparse or dense.
SPARSE_UPDATE_FROM = 2**13  # entries; in a smaller tableau, looking for zeros does not pay
SPARSE_UPDATE_SHARE = 0.6  # of the tableau: the most that a sparse update may change
GATHER_COST = 5  # of a vector of a sparse product, in vectors of a dense one

# The sparse form of the tableau.
SPARSE_FROM, SPARSE_SHARE = 2**16, 0.05  # entries of the matrix, and the most that are not zero
_MOST_ETAS = 200
ROW_CYCLES, ROW_ENTRY_CYCLES, SLICE_ENTRY_CYCLES = 20, 2.5, 1.5  # of a sum of the matrix's rows
_FILL, _ROOM_PER_ROW, _MOST_SPARE = 6, 32, 2**19  # entries; room that proves too small is doubled
PATIENCE, PROBES = 10, 32  # pivots by edge weights that are out of date, and solves to renew them
_PROBES_PER_MEMBER = 8
_FACTOR_WORK_PER_ENTRY, _CACHED_ENTRIES = 3, 2**19  # cycles; entries that the cache holds
_FAR_PIVOTS, _ROWS_PER_FAR_PIVOT = 100, 8
_SPARSE_CHUNK_WORK = 2**22  # rows, columns and nonzeros, over all members

# A dense start for a sparse model, in nanoseconds: what it costs, and what it saves each member.
_DENSE_START_UP_TO = 2**20  # entries; a larger tableau is seldom in the processor's cache
_DENSE_ON_TRUST = 2**18  # entries
_DENSE_START, _DENSE_START_PER_ENTRY = 10**6, 12
_SAVED_PER_VARIABLE, _SAVED_PER_PIVOT = 10, 3500
START_TRIALS = 2  # members whose pivots are counted

# The size of a shared start.
_MOST_UPDATES = 512
_POOL_BYTES, _MOST_TABLEAUS = 2**25, 128
_RANKING = 16  # products for each row and column, where a member's proof takes about a hundred
_MEMBERS_PER_BASIS = 8  # however small a cached basis is, it must be used to pay

# The pool's trial against the mean-scenario basis (sharing/trial.py).
FEWEST_TRIALS, MOST_TRIALS = 6, 16  # members
POOL_WORTHWHILE = 0.9  # of the pivots from the mean-scenario basis
POOL_SLACK = 0.5  # pivots for each member: it keeps a pool whose members seldom need any

# Bunching (sharing/bunching.py). A miss lowers the hit rate by 1, and at 0 the attempts stop.
FIRST_HIT_RATE, MOST_HIT_RATE = 12, 200
HIT_WORTH = 6  # a hit saves the work of so many misses
MOST_TIES = 8  # cached bases that are tried for one member

# Blocks and groups (sharing/blocks.py and sharing/grouping.py).
FIRST_BLOCK, BLOCK_GROWTH = 16, 4  # members, and the factor from one block to the next
BLOCK_PER_BASIS, BLOCK_BESIDES = 32, 128  # members: enough that most cached bases fill their groups
GROUPED_FROM = 0.75  # share of the last block that was bunched by its nearest bases
SMALLEST_GROUP = 3  # fewer are bunched sooner one by one
GROUP_DENSITY, GROUP_NONZEROS = 0.5, 128  # of the used columns, and nonzeros on top of that
GROUP_WIDTH = 4  # columns at most, for each row and used column


def sizing(m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
    if not suits_sparse(m, n, nonzeros):
        return _dense_sizing(m, n, shares_matrix)
    room = _lu_room(m, min(nonzeros, m * m))
    fixed_bytes = 44 * room + 56 * nonzeros + 800 * (m + n) + 2**16
    if not fits_dense(m, n):
        members = max(1, _SPARSE_CHUNK_WORK // (m + n + nonzeros) // 8)
        return Sizing(members, 0, fixed_bytes, share_from=2, refactorises=True)
    dense = _dense_sizing(m, n, shares_matrix)
    members = dense.members
    if shares_matrix:
        members = max(members, _SPARSE_CHUNK_WORK // (m + n + nonzeros) // 8)
    if not shares_matrix or m * n <= _DENSE_START_UP_TO:
        fixed_bytes = max(fixed_bytes, dense.fixed_bytes)
    return dense._replace(members=members, fixed_bytes=fixed_bytes, share_from=2, refactorises=True)


def suits_sparse(m: int, n: int, nonzeros: int) -> bool:
    """Whether a member that has no start of the dense form is quicker in the sparse form."""
    return not fits_dense(m, n) or (m * n >= SPARSE_FROM and nonzeros <= SPARSE_SHARE * m * n)


def members_to_repay(m: int, n: int, members: int, at_hand: int | None) -> int:
    """Only a small dense start is built for members that may never come."""
    return members if at_hand is None or m * n <= _DENSE_ON_TRUST else at_hand


def repays_dense_start(m: int, n: int, members: int, pivots: float) -> bool:
    """Of members that suit the sparse form, and that each take so many pivots."""
    saved = members * (_SAVED_PER_VARIABLE * (m + n) + _SAVED_PER_PIVOT * pivots)
    return m * n <= _DENSE_START_UP_TO and saved >= _DENSE_START + _DENSE_START_PER_ENTRY * m * n


def sparse_shape(chunk: Chunk, basis_entries: int) -> Shape:
    shape = one_member(chunk)._replace(
        lu_room=_lu_room(chunk.m, basis_entries), most_etas=_MOST_ETAS
    )
    return shape._replace(most_factor_work=most_factor_work(chunk.m, chunk.n))


def most_factor_work(m: int, n: int) -> int:
    """With factors that cost more, a dense pivot is the quicker. Zero if there can be none."""
    slowness = max(1, m * n / _CACHED_ENTRIES)
    return int(_FACTOR_WORK_PER_ENTRY * m * n * slowness) if fits_dense(m, n) else 0


def moves_start(m: int, pivots: int) -> bool:
    """Whether a step took so many that the next had better start where it ended."""
    return pivots > _FAR_PIVOTS + m // _ROWS_PER_FAR_PIVOT


def _lu_room(m: int, basis_entries: int) -> int:
    """Half of it must hold an eta that is full."""
    spare = min(_FILL * basis_entries + _ROOM_PER_ROW * m, _MOST_SPARE)
    return max(basis_entries + spare, 2 * m)


def probes(members: int) -> int:
    """Solves that a shared start spends on one kind of edge weights."""
    return PROBES + _PROBES_PER_MEMBER * members


def _dense_sizing(m: int, n: int, shares_matrix: bool) -> Sizing:
    entries = padded(m) * padded(n)
    work = (entries // 8 + 8 * (m + n)) * (2 + min(m, n) // 2 + (m + n) // 16)
    members, fixed_bytes = _CHUNK_WORK // work, 8 * (entries + 40 * (m + n)) + 2**16
    if shares_matrix:
        members = _SHARED_CHUNK_WORK // ((m + n + 8) * (48 + min(m, n) // 2))
        fixed_bytes += 10 * (most_updates(m, n) + 16) * (m + n + 32)
        fixed_bytes += 32 * WIDTH * (m + n) + 16 * LONGEST_BLOCK
    return Sizing(
        members=max(1, members),
        member_bytes=8 * m * n * suits_lanes(m, n) * (not shares_matrix),
        fixed_bytes=fixed_bytes,
        share_from=4 + _SHARING_WORK // ((m + 4) * (n + 4) * min(m, n)),
        caches_bases=True,
        cold_if_costs_vary=(m + 1) * (n + 1) <= _TINY_ENTRIES,
        cold_if_matrix_varies=suits_lanes(m, n),
        most_changed=most_changed(m, n),
        pivot_discount=pivot_discount(m, n),
        starts_precisely=True,
    )


def shape_of(chunk: Chunk) -> Shape:
    m, n = chunk.m, chunk.n
    plain = len(chunk.budget) == 1
    if plain and chunk.size >= WIDTH and suits_lanes(m, n):
        return Shape(m, n, chunk.A.shape[1], WIDTH, m * WIDTH, n * WIDTH)
    return one_member(chunk)


def one_member(chunk: Chunk) -> Shape:
    return Shape(chunk.m, chunk.n, chunk.A.shape[1], 1, padded(chunk.m), padded(chunk.n))


def most_updates(m: int, n: int) -> int:
    """With more, building a row and a column would cost as much as a dense pivot."""
    return min(8 + 3 * min(m, n) // 2, _MOST_UPDATES)


def most_changed(m: int, n: int) -> int:
    """Each may take two updates, and the pivots need their share."""
    return most_updates(m, n) // 4


def most_terms(m: int, n: int, varying: int) -> int:
    """A longer map would cost more than starting from the tableau."""
    return min(varying, n, 32 + 2 * m)


def pivot_discount(m: int, n: int) -> float:
    """About how many low-rank pivots one dense pivot costs."""
    if suits_lanes(m, n):
        return _LANE_PIVOT
    return max(1.0, (m * n / (m + n) / 32) ** 0.5)


def with_pool(shape: Shape, members: int, memory: int, has_rays: bool) -> Shape:
    """Storing the tableaus should take under a tenth of the time of `members` quick solves. Rays
    are small, and limited by the time that ranking them takes."""
    m, n, words = shape.m, shape.n, min(_POOL_BYTES, memory) // 8
    worthwhile = min(members * (m + n) * 2 // (5 * m * n), members // _MEMBERS_PER_BASIS)
    ray_words, entries = shape.ray_words + shape.most_parameters, 0
    if has_rays:
        rankable = max(_MOST_TABLEAUS, _RANKING * (m + n) // max(1, shape.most_parameters))
        entries = min(MOST_CACHED, rankable, members // _MEMBERS_PER_BASIS, words // 4 // ray_words)
    affordable = (words - entries * ray_words) // (shape.basis_words + shape.most_parameters)
    size = max(1, min(_MOST_TABLEAUS, affordable, worthwhile))
    return shape._replace(pool_size=size, most_cached=max(size, entries) if size > 1 else 1)


def suits_lanes(m: int, n: int) -> bool:
    return (m + 1) * (n + 1) <= _LANE_ENTRIES and n <= _LANE_COLUMNS
