"""A portfolio of zero-sum matrix games: one LP each gives the value and both players' strategies.

python matrix_games.py [GAMES]
"""

import argparse
from typing import NamedTuple

import numpy as np

from gpusimplex import solve_batch


class Equilibria(NamedTuple):
    value: np.ndarray
    row_strategy: np.ndarray
    column_strategy: np.ndarray


def draw(size: int, seed: int = 0) -> np.ndarray:
    """What the column player pays the row player, who has 6 moves against 8."""
    return np.random.default_rng(seed).normal(size=(size, 6, 8))


def solve_games(payoff: np.ndarray, backend: str = "auto") -> Equilibria:
    """Maximises `v` over mixed strategies `p` that earn at least `v` against every column."""
    size, rows, columns = payoff.shape
    result = solve_batch(
        c=[0] * rows + [1],
        A_ub=np.concatenate([-payoff.swapaxes(1, 2), np.ones((size, columns, 1))], axis=2),
        b_ub=np.zeros(columns),
        A_eq=[[1] * rows + [0]],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
        maximize=True,
        backend=backend,
    )
    # The opponent's strategy solves the dual LP.
    return Equilibria(result.fun, result.x[:, :rows], result.ineqlin.marginals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=100_000, help="games")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 1:
        parser.error("there must be at least 1 game")

    payoff = draw(args.size)
    value, p, q = solve_games(payoff, args.backend)
    best_row_reply = np.einsum("kij,kj->ki", payoff, q).max(1)
    best_column_reply = np.einsum("ki,kij->kj", p, payoff).min(1)
    print(f"games: {args.size:,}")
    print(f"mean value: {value.mean():.4f}")
    print(f"worth playing: {np.mean(value > 0):.1%}, together worth {value[value > 0].sum():,.2f}")
    print(f"moves in a strategy: {(p > 1e-9).sum(1).mean():.2f} on average")
    print(f"largest gain from deviating: {(best_row_reply - best_column_reply).max():.1e}")


if __name__ == "__main__":
    main()
