"""Which genes and pairs of genes E. coli cannot grow without: a COBRApy model, in one batch.

The model is that of E. coli's core metabolism, which comes with COBRApy as "textbook".

python cobra_knockouts.py [GENES]
"""

import argparse
import time
from itertools import combinations

import cobra
import numpy as np

from gpusimplex import Problem, Status, solve_batch

LETHAL = 0.01  # of the wild type's growth


def growth(model: cobra.Model, knockouts: list[tuple[str, ...]], backend: str) -> np.ndarray:
    """Without each set of genes. It is zero where the cell cannot even maintain itself."""
    problem = Problem.from_model(model)
    column = {name: j for j, name in enumerate(problem.col_names)}
    blocked = np.zeros((len(knockouts), problem.num_cols), bool)
    for k, genes in enumerate(knockouts):
        for reaction in {r for gene in genes for r in model.genes.get_by_id(gene).reactions}:
            blocked[k, column[reaction.id]] = not reaction.gpr.eval(genes)
    lb, ub = np.where(blocked, 0, problem.lb), np.where(blocked, 0, problem.ub)
    result = solve_batch(problem.replace(lb=lb, ub=ub), backend=backend, fields=[])
    return np.where(result.status == Status.INFEASIBLE, 0, result.fun)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, help="take only so many genes")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size is not None and args.size < 1:
        parser.error("there must be at least 1 gene")

    cobra.Configuration().solver = "glpk"  # only holds the model, and needs no licence
    model = cobra.io.load_model("textbook")
    genes = [gene.id for gene in model.genes][: args.size]
    knockouts = [(), *combinations(genes, 1), *combinations(genes, 2)]
    start = time.perf_counter()
    rates = growth(model, knockouts, args.backend)
    seconds = time.perf_counter() - start

    lethal = [out for out, rate in zip(knockouts, rates, strict=True) if rate < LETHAL * rates[0]]
    essential = [out[0] for out in lethal if len(out) == 1]
    pairs = [out for out in lethal if set(out).isdisjoint(essential)]
    print(f"{len(knockouts):,} LPs in {seconds:.2f} s, the gene rules included.")
    print(f"growth of the wild type: {rates[0]:.6f} per hour")
    print(f"{len(essential)} of {len(genes)} genes are essential:", *essential)
    shown = [" + ".join(pair) for pair in pairs[:5]]
    print(f"{len(pairs)} pairs are lethal only together, such as:", ", ".join(shown))


if __name__ == "__main__":
    main()
