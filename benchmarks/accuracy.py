"""Prints the tables of docs/accuracy.md: ALMM with default settings, beside its peers. Lower is better."""

import argparse
import os
import warnings
from collections import defaultdict
from pathlib import Path

import accuracy_data as sets
import accuracy_endmembers
import numpy as np
from accuracy_methods import other_methods
from accuracy_peers import all_spectra, forests, searches
from accuracy_real import real_pixels

import almm

RESIDUALS = "With `WEIGH_RESIDUALS`"
COLUMNS = ("FCLSU", "SCLSU", "Algorithm 2", "MESMA-style", "Random forest", "ALMM", RESIDUALS)
SPLITS, SCENES = 4, 6
BRIGHTER = 0.2  # mean reflectance, as in tests/test_recipe.py
TARGET_AREA = 9.0  # m2, of each of HySU's five large targets


def armse(abundances, truth):
    return 100 * np.sqrt(np.mean((abundances - truth) ** 2, axis=0)).mean()


def coverage(result, truth):
    """Per class, in percent."""
    return 100 * (np.abs(result.abundances - truth) <= 1.645 * result.uncertainty).reshape(len(truth), -1).mean(axis=1)


def print_row(title, *runs):
    """The mean of each column over `runs`."""
    cells = [f"{np.mean([run[name] for run in runs]):.2f}" if name in runs[0] else "" for name in COLUMNS]
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def compare(cube, spectra, labels, score):
    """Every method's score, and ALMM's result."""
    classes = [str(label) for label in labels]
    results = {"Algorithm 2": almm.unmix(cube, spectra, classes=classes, source="image")}
    results["ALMM"] = almm.unmix(cube, spectra, classes=classes, outputs=["uncertainty"])
    if len(set(classes)) == len(classes):
        results[RESIDUALS] = almm.unmix(cube, spectra, weigh_residuals=True)
    scores = {name: score(result.abundances) for name, result in results.items()}
    for name in ("FCLSU", "SCLSU"):
        scores[name] = min(map(score, all_spectra(spectra, labels, cube, sum_to_one=name == "FCLSU")))
    scores["MESMA-style"] = min(map(score, searches(spectra, labels, cube)))
    scores["Random forest"] = min(map(score, forests(spectra, labels, cube)))
    return scores, results["ALMM"]


def libraries(data, seed, coverages):
    berlin = data / "berlin/library_berlin.sli"
    for title, library in {
        "Berlin, 4 classes": sets.library(berlin, "level_2", without=["water"]),
        "Berlin, with water (2 spectra)": sets.library(berlin, "level_2"),
    }.items():
        runs = []
        for split in range(seed, seed + SPLITS):
            spectra, labels, pixels, truth = sets.held_out(*library, split)
            scores, result = compare(pixels, spectra, labels, lambda found, truth=truth: armse(found, truth))
            runs.append(scores)
            coverages[title].append(coverage(result, truth))
        print_row(f"{title}, held-out mixtures, aRMSE x 100", *runs)


def class_means(data, seed, coverages):
    library, runs = sets.library(data / "berlin/library_berlin.sli", "level_2", without=["water"]), []
    for split in range(seed, seed + SPLITS):
        spectra, labels, pixels, truth = sets.held_out(*library, split)
        means = np.column_stack([spectra[:, labels == label].mean(axis=1) for label in range(len(truth))])
        runs.append(compare(pixels, means, np.arange(len(truth)), lambda found, truth=truth: armse(found, truth))[0])
    print_row("Berlin, 4 classes, given only their means, aRMSE x 100", *runs)


def hysu(data, seed, coverages):
    cube, transform = sets.image(data / "hysu/DLR_HySU_HS_large_targets.tif")
    spectra, labels = sets.library(data / "hysu/DLR_HySU_HS_library.lib")

    def score(abundances):
        areas = abundances[:5].sum(axis=1) * abs(transform[1] * transform[5])  # the sixth class is the grass
        return np.abs(areas - TARGET_AREA).mean()

    scores = compare(cube.reshape(len(cube), -1), spectra, labels, score)[0]
    print_row("HySU, error of five 9 m2 areas, m2", scores)


def scenes(data, seed, coverages):
    minerals, rows = sets.minerals(data), defaultdict(list)

    def scores(cube, truth, endmembers, **settings):
        """The classic methods get the given endmembers, or else those of one plain VCA run."""
        count = {"n_endmembers": len(truth)} if endmembers is None else {}
        results = {"ALMM": almm.unmix(cube, endmembers, **count, **settings)}
        if not settings:
            given = almm.extract_endmembers(cube, len(truth), refine=False).endmembers if count else endmembers
            results.update({name: almm.unmix_classic(cube, given, name) for name in ("FCLSU", "SCLSU")})
            results["Algorithm 2"] = almm.unmix(cube, given, source="image")
            results[RESIDUALS] = almm.unmix(cube, endmembers, **count, weigh_residuals=True)
        return {name: 100 * almm.evaluate(result.abundances, truth).armse for name, result in results.items()}

    for scene in range(seed, seed + SCENES):
        cube, truth, endmembers = sets.recipe_scene(minerals, scene)
        rows["Paper's recipe, true endmembers"].append(scores(cube, truth, endmembers))
        rows["Paper's recipe, from the cube and the count"].append(scores(cube, truth, None))
        rows["The same with `SPATIAL`"].append(scores(cube, truth, None, spatial=True))
        result = almm.unmix(cube, endmembers, outputs=["uncertainty"])
        coverages["Paper's recipe, true endmembers"].append(coverage(result, truth))
        parcels = sets.parcel_scene(minerals, scene)
        rows["Sharp parcels, 6 pixels wide"].append(scores(*parcels))
        rows["The parcels with `SPATIAL`"].append(scores(*parcels, spatial=True))
    for title, runs in rows.items():
        print_row(f"{title}, aRMSE x 100", *runs)


def brighter_scenes(data, seed, coverages):
    """Without the dark spectra, whose shares the noise swamps, SCLSU has about the error that the paper gives it."""
    minerals, runs = sets.minerals(data), defaultdict(list)
    for scene in range(seed, seed + SCENES):
        cube, truth, endmembers = sets.recipe_scene(minerals[:, minerals.mean(axis=0) >= BRIGHTER], scene)
        results = {
            "true endmembers": almm.unmix(cube, endmembers),
            "from the cube and the count": almm.unmix(cube, n_endmembers=5),
            "the same with `SPATIAL`": almm.unmix(cube, n_endmembers=5, spatial=True),
        }
        for title, result in results.items():
            runs[title].append({"ALMM": 100 * almm.evaluate(result.abundances, truth).armse})
    for title, scores in runs.items():
        print_row(f"Recipe without dark spectra, {title}, aRMSE x 100", *scores)


def main():
    tables = {"real": real_pixels, "methods": other_methods, "endmembers": accuracy_endmembers.endmembers}
    works = {work.__name__: work for work in (libraries, class_means, hysu, scenes, brighter_scenes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*tables, *works], default=[*tables, *works])
    parser.add_argument("--seed", type=int, default=1000, help="the first seed of the splits and simulated scenes")
    arguments = parser.parse_args()
    if not os.environ.get("ALMM_DATA"):
        parser.error("set ALMM_DATA to the folder of public data")
    warnings.simplefilter("ignore", almm.AlmmWarning)
    for name in (name for name in arguments.only if name in tables):
        tables[name](Path(os.environ["ALMM_DATA"]), arguments.seed)
    if not (chosen := [name for name in arguments.only if name in works]):
        return
    print(f"\n| Work | {' | '.join(COLUMNS)} |\n|---|{'---:|' * len(COLUMNS)}")
    coverages = defaultdict(list)
    for name in chosen:
        works[name](Path(os.environ["ALMM_DATA"]), arguments.seed, coverages)
    if coverages:
        print("\n| Truth within 1.645 standard errors, % | All classes | Lowest class | Highest class |")
        print("|---|---:|---:|---:|")
    for title, runs in coverages.items():
        per_class = np.mean(runs, axis=0)
        print(f"| {title} | {per_class.mean():.0f} | {per_class.min():.0f} | {per_class.max():.0f} |")


if __name__ == "__main__":
    main()
