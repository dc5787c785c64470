"""How large a member may be: as a dense tableau, or with a sparse matrix that all share."""

from .settings import MAX_ENTRIES, MAX_VARIABLES

MAX_SPARSE_ROWS = 50_000
MAX_SPARSE_COLUMNS = 100_000
MAX_NONZEROS = 2_000_000

DENSE_LIMIT = f"{MAX_ENTRIES:,} entries, {MAX_VARIABLES:,} rows plus columns"
_SPARSE_LIMIT = (
    f"{MAX_SPARSE_ROWS:,} rows, {MAX_SPARSE_COLUMNS:,} columns, {MAX_NONZEROS:,} nonzeros"
)


def fits_dense(m: int, n: int) -> bool:
    return m * n <= MAX_ENTRIES and m + n <= MAX_VARIABLES


def fits_sparse(m: int, n: int, nonzeros: int) -> bool:
    return m <= MAX_SPARSE_ROWS and n <= MAX_SPARSE_COLUMNS and nonzeros <= MAX_NONZEROS


def check_dense_size(m: int, n: int, purpose: str) -> None:
    if not fits_dense(m, n):
        raise ValueError(
            f"{purpose} needs a dense matrix, but {m:,} rows and {n:,} columns are over the size "
            f"limit for that ({DENSE_LIMIT})"
        )


def check_shared_size(m: int, n: int, nonzeros: int = 0) -> None:
    """Of a matrix that all members share, which may be held in either form."""
    if fits_dense(m, n) or fits_sparse(m, n, nonzeros):
        return
    full = f", with at least {nonzeros:,} nonzeros," if nonzeros > MAX_NONZEROS else ""
    raise ValueError(
        f"a member of {m:,} rows and {n:,} columns{full} is over the size limit of a sparse matrix "
        f"({_SPARSE_LIMIT}) and that of a dense one ({DENSE_LIMIT}); "
        "use a sparse solver such as HiGHS (scipy.optimize.linprog) instead"
    )


def too_large_unless_shared(m: int, n: int) -> ValueError:
    return ValueError(
        f"a member of {m:,} rows and {n:,} columns is over the size limit of a dense matrix "
        f"({DENSE_LIMIT}); only one NumPy or SciPy matrix that all members share may be larger "
        f"({_SPARSE_LIMIT}), so solve the members of each matrix in a call of their own, "
        "or use a sparse solver such as HiGHS (scipy.optimize.linprog) instead"
    )
