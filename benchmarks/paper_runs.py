"""Runs the paper's eight methods on one core, and prints their scores as Markdown."""

import numpy as np
from paper_published import METHODS

import almm


def vca(cube, count, seed):
    return almm.extract_endmembers(cube, count, refine=False, seed=seed, threads=1).endmembers


def unmix(method, cube, endmembers, weights, solver="admm", **options):
    """ALMM is the published one: Algorithm 2 learns the dictionary from the image, and Algorithm 1 unmixes."""
    if method == "ALMM":
        return almm.unmix(cube, endmembers, source="image", solver=solver, threads=1, **weights, **options)
    published = {"plmm_beta": 0.01, "plmm_gamma": 1} if method == "PLMM" else {}
    return almm.unmix_classic(cube, endmembers, method, threads=1, **published, **options)


def score_methods(cube, endmembers, weights, score, **options):
    """Per method, `score` of its abundances."""
    return [score(unmix(method, cube, endmembers, weights, **options).abundances) for method in METHODS]


def score_with_fits(cube, endmembers, weights, score, **options):
    """Three rows with a column per method: `score` of the abundances, rRMSE x 100 and aSAM."""
    columns = []
    for method in METHODS:
        result = unmix(method, cube, endmembers, weights, outputs=["reconstruction"], **options)
        fit = almm.evaluate(result.abundances, cube=cube, reconstruction=result.reconstruction)
        columns.append((score(result.abundances), 100 * fit.rrmse, fit.asam))
    return np.transpose(columns)


def print_header(title, columns=METHODS):
    print(f"\n| {title} | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")


def print_row(title, values):
    cells = (value if isinstance(value, str) else f"{value:.2f}" for value in values)
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def print_beside_paper(runs, published):
    """The mean of `runs` of `score_with_fits` under the paper's figures, and the spread of the first measure."""
    for index, (measure, theirs) in enumerate(published.items()):
        print_row(f"{measure}, paper", theirs)
        print_row(f"**{measure}, ours**", np.mean(runs, axis=0)[index])
        if index == 0 and len(runs) > 1:
            print_row("its standard deviation", np.std(runs, axis=0, ddof=1)[index])
