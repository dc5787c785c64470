"""Learns the costs of a road grid from features, with the SPO+ loss, so as to choose good routes.

python torch_shortest_path.py [TRIPS]
"""

import argparse

import numpy as np
import torch

from gpusimplex.torch import solve_batch

SIDE, FEATURES, EPOCHS, BATCH = 5, 5, 10, 50
# From the first corner to the last, going east or south.
ROADS = [(k, k + 1) for k in range(SIDE**2) if (k + 1) % SIDE]
ROADS += [(k, k + SIDE) for k in range(SIDE**2 - SIDE)]
OUTFLOW = torch.tensor([[(k == a) - (k == b) for a, b in ROADS] for k in range(SIDE**2)])
SUPPLY = torch.tensor([1] + [0] * (SIDE**2 - 2) + [-1])


def draw(trips: int, seed: int = 0) -> tuple[torch.Tensor, torch.Tensor]:
    """Features, and costs that no linear model of them fits."""
    rng = np.random.default_rng(seed)
    effects = rng.integers(0, 2, (FEATURES, len(ROADS)))
    features = rng.normal(size=(trips, FEATURES))
    costs = (features @ effects / (3 * FEATURES**0.5) + 1) ** 4 + 0.1
    costs *= rng.uniform(0.8, 1.2, costs.shape)
    return torch.tensor(features).float(), torch.tensor(costs).float()


def routes(costs: torch.Tensor, backend: str = "auto"):
    return solve_batch(costs, A_eq=OUTFLOW, b_eq=SUPPLY, backend=backend)


def spo_plus(predicted, costs, best_route, backend: str = "auto") -> torch.Tensor:
    """A convex upper bound on the regret. Its gradient comes through the optimal value."""
    contrast = 2 * predicted - costs
    return ((contrast * best_route).sum(1) - routes(contrast, backend).fun).mean()


def regret(predicted, costs, backend: str = "auto") -> float:
    """What the routes chosen by the predictions cost beyond the best ones, as a share."""
    paid = (costs * routes(predicted.detach(), backend).x).sum()
    return float(paid / routes(costs, backend).fun.sum() - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=1000, help="trips to learn from")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 1:
        parser.error("there must be at least 1 trip")

    torch.manual_seed(0)
    (features, unseen), (costs, unseen_costs) = (t.chunk(2) for t in draw(2 * args.size))
    best = routes(costs, args.backend).x
    model = torch.nn.Linear(FEATURES, len(ROADS))
    optimizer = torch.optim.Adam(model.parameters(), lr=0.02)
    for epoch in range(EPOCHS + 1):
        for trips in torch.randperm(args.size).split(BATCH) if epoch else ():
            optimizer.zero_grad()
            spo_plus(model(features[trips]), costs[trips], best[trips], args.backend).backward()
            optimizer.step()
        share = regret(model(unseen), unseen_costs, args.backend)
        print(f"epoch {epoch:2}: regret on unseen trips {share:.1%}")


if __name__ == "__main__":
    main()
