"""Every constant by which a call is planned. What depends on a backend is in its `Sizing`."""

# Shares of the working memory.
HOST_CHUNK, DEVICE_CHUNK, ALL_CHUNKS = 1 / 16, 1 / 2, 5 / 8
BATCH_START, LINE_START = 3 / 8, 1 / 16  # a start for the whole batch, or for one line of a grid
HOST_WORK, HOST_GROUPS = 1 / 4, 4  # repair and ranging, and the groups that may share that
HOST_COPIES = 12  # of a member's matrix, held at once by repair or ranging

SPARSE_ON_CPU = 2**20  # entries of a sparse matrix, whose factors then beat any dense tableau
COUNTED = 2**11  # entries of a matrix from which its nonzeros are counted

# Presolve. Mapping a member there and back costs more than a few rows of a small one do.
PRESOLVE_FROM, PRESOLVE_SHARE = 2**17, 1 / 4  # entries of the matrix, and the rows that must go
PRESOLVE_COPIES = 12  # of a member's variables, held at once

# The mean scenario.
SAMPLE = 256  # members that it is the mean of
USUAL, PREVAILING = 1 / 2, 3 / 4  # shares of the sample that have one value in a place
MEMBERS_TO_COME = 100_000  # that a Solver expects

# Trials, in which a few members are solved from a start before all are.
MOST_PROBES, MEMBERS_PER_PROBE = 4, 16  # to see whether they can be verified
MOST_TRIALS, MEMBERS_PER_TRIAL = 7, 40  # to count their pivots
SURELY_WORTHWHILE, WORTHWHILE = 0.25, 0.85  # of a cold start's pivots
LARGE_DISCOUNT = 1.5  # on pivots, from which low-rank updates pay even from the slack basis
PATIENCE, FEW_PIVOTS = 1.25, 32  # times a cold start's pivots, and at least: then a trial ends
FACTORISING = 25  # such pivots cost as much as one sparse factorisation
INSTALLING = 0.6  # of an iteration, for each pivot that installs a basis

# The rank of the equalities is found unasked if that takes little beside the members.
RANK_FROM, RANK_WORK = 1000, 8  # members; and their rows and columns for each of its products
LARGE_MEMBER = 2**12  # entries, from which a quicker test comes before the review
PROBED_FROM = 2**9  # entries of members that share nothing; smaller ones are soon reviewed
UNUSUAL = 16  # times what sound duals cancel by: a member with more is reviewed
RANK_IF_SUSPECT = 64  # members: fewer are sooner reviewed one by one

# Ctrl-C reaches a kernel only on another thread, which work as short as this is spared.
SHORT_MEMBER = 2**26  # (m + n) m n
SHORT_CALL = 2**15  # members times their rows and columns, from a start that a Solver has kept
