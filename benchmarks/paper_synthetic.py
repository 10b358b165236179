"""The paper's synthetic study. Each part prints its tables and returns its plots by name."""

from functools import partial

import numpy as np
import paper_plots as plots
from accuracy_data import minerals
from paper_published import METHODS, SYNTHETIC, SYNTHETIC_WEIGHTS
from paper_runs import print_beside_paper, print_header, print_row, score_methods, score_with_fits, unmix, vca

import almm

N_ENDMEMBERS, TABLE_RUNS, BRIGHTNESS_RUNS, SWEEP_RUNS = 5, 10, 20, 3
NOISE_SIZE, SENSITIVITY_SIZE = 100, 64
LOWEST_MEAN_REFLECTANCES = (0.0, 0.2, 0.3)
SNRS = range(5, 41, 5)
MIXTURES = {"1 Gaussian": "mixture1", "2 Gaussians": "mixture2", "3 Gaussians": "mixture3"}
SWEPT_WEIGHTS, SWEPT_ATOMS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0), (10, 50, 100, 150, 200)


def armse(scene, abundances):
    return 100 * almm.evaluate(abundances, scene.abundances).armse


def table(data):
    """Table I. Each run has its own scene, so that no one draw of five spectra decides the result."""
    spectra, extracted, given, counts = minerals(data), [], [], []
    for seed in range(TABLE_RUNS):
        scene = almm.simulate(spectra, seed=seed)
        cube, score = scene.cube, partial(armse, scene)
        counts.append(almm.count_endmembers(cube, threads=1))
        extracted.append(score_with_fits(cube, vca(cube, N_ENDMEMBERS, seed), SYNTHETIC_WEIGHTS, score))
        given.append(score_methods(cube, scene.endmembers, SYNTHETIC_WEIGHTS, score))
    print_header("Table I")
    print_beside_paper(extracted, SYNTHETIC)
    print_row("**aRMSE, ours, true endmembers**", np.mean(given, axis=0))
    print_row("its standard deviation", np.std(given, axis=0, ddof=1))
    print_row("its median", np.median(given, axis=0))
    ratios = np.array(given)[:, METHODS.index("ALMM")] / np.array(given)[:, METHODS.index("SCLSU")]
    print(f"\nWith true endmembers, ALMM's aRMSE is {ratios.min():.2f} to {ratios.max():.2f} times SCLSU's.")
    print(f"Spectra to draw from: {spectra.shape[1]}. HySime's counts: {counts}.")
    errors = {"VCA endmembers": np.array(extracted)[:, 0], "True endmembers": np.array(given)}
    return {"table": plots.runs_beside_paper(errors, SYNTHETIC["aRMSE"])}


def brightness(data):
    """How the error with true endmembers depends on the spectra that may be drawn, and on the noise."""
    spectra = minerals(data)

    def errors(pool, seed, **recipe):
        scene = almm.simulate(pool, seed=seed, **recipe)
        results = (unmix(method, scene.cube, scene.endmembers, {}) for method in ("FCLSU", "SCLSU"))
        return [armse(scene, result.abundances) for result in results]

    def print_scenes(title, pool, **recipe):
        fclsu, sclsu = np.transpose([errors(pool, seed, **recipe) for seed in range(BRIGHTNESS_RUNS)])
        print_row(title, [str(pool.shape[1]), fclsu.mean(), sclsu.mean(), sclsu.min(), sclsu.max()])

    print_header("aRMSE, true endmembers", ("Spectra", "FCLSU", "SCLSU", "SCLSU, best scene", "SCLSU, worst scene"))
    for lowest in LOWEST_MEAN_REFLECTANCES:
        title = f"Mean reflectance {lowest} or more" if lowest else "Any spectrum"
        print_scenes(title, spectra[:, spectra.mean(axis=0) >= lowest])
    print_scenes("Any spectrum, no noise", spectra, snr=np.inf)
    return {}


def noise(data):
    spectra = minerals(data)

    def errors(seed, **recipe):
        scene = almm.simulate(spectra, size=NOISE_SIZE, seed=seed, **recipe)
        endmembers = vca(scene.cube, N_ENDMEMBERS, seed)
        return score_methods(scene.cube, endmembers, SYNTHETIC_WEIGHTS, partial(armse, scene))

    def print_mean(title, **recipe):
        means = np.mean([errors(seed, **recipe) for seed in range(SWEEP_RUNS)], axis=0)
        print_row(title, means)
        return means

    print_header("aRMSE, VCA endmembers")
    white = {snr: print_mean(f"White, {snr} dB", snr=snr) for snr in SNRS}
    mixed = {title: print_mean(title, noise=kind) for title, kind in MIXTURES.items()}
    return {"noise": plots.noise(white, mixed)}


def sensitivity(data):
    """One parameter at a time. The endmembers are the true ones, or VCA's error would hide the effect."""
    spectra, curves = minerals(data), {}
    scenes = [almm.simulate(spectra, size=SENSITIVITY_SIZE, seed=seed) for seed in range(SWEEP_RUNS)]

    def mean_error(method, **changed):
        weights = {**SYNTHETIC_WEIGHTS, **changed}
        return np.mean([armse(one, unmix(method, one.cube, one.endmembers, weights).abundances) for one in scenes])

    print_header("ALMM's aRMSE at the weight", [f"{value:g}" for value in SWEPT_WEIGHTS])
    for name in ("alpha", "beta", "gamma", "eta"):
        curves[name] = {value: mean_error("ALMM", **{name: value}) for value in SWEPT_WEIGHTS}
        print_row(name, curves[name].values())
    print_header("ALMM's aRMSE at the number of atoms", [str(count) for count in SWEPT_ATOMS])
    curves["L"] = {count: mean_error("ALMM", n_atoms=count) for count in SWEPT_ATOMS}
    print_row("L", curves["L"].values())
    sclsu = mean_error("SCLSU")
    print(f"\nAt the paper's values: {mean_error('ALMM'):.2f}. SCLSU: {sclsu:.2f}.")
    return {"sensitivity": plots.sensitivity(curves, sclsu)}


def convergence(data):
    """On the first run of Table I."""
    cube = almm.simulate(minerals(data), seed=0).cube
    found = unmix("ALMM", cube, vca(cube, N_ENDMEMBERS, 0), SYNTHETIC_WEIGHTS).histories
    histories = {"Algorithm 1, unmixing": found["unmixing"], "Algorithm 2, learning": found["learning"]}
    print_header("Convergence", ("Iterations", "Converged", "First objective", "Lowest objective", "Last objective"))
    for title, history in histories.items():
        objective = history.objective
        converged = "yes" if history.converged else "no"
        print_row(title, [str(len(objective)), converged, objective[0], objective.min(), objective[-1]])
    return {"convergence": plots.convergence(histories)}
