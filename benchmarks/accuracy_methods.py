"""The methods besides ALMM: the classic ones and MESMA on real pixels, PLMM on the paper's recipe, and detection."""

import accuracy_data as sets
import numpy as np
import spectral
from accuracy_real import print_table, six_cases

import almm

RECIPE_SCENES = 10
PAPERS_PLMM = {"plmm_beta": 0.01, "plmm_gamma": 1}


def on_real_pixels(data):
    rows = {}
    for title, case in six_cases(data).items():
        given = case.pixels[:, case.known], case.spectra
        strict = almm.mesma(*given, classes=case.labels)
        free = almm.mesma(*given, classes=case.labels, min_shade=-9999, max_shade=9999, max_rmse=0)
        rows[title] = {
            "UCLS": case.classic_error("UCLS"),
            "FCLSU, all": case.classic_error("FCLSU", all_spectra=True),
            "SCLSU, all": case.classic_error("SCLSU", all_spectra=True),
            "MESMA, no limit on shade or RMSE": case.error(np.nan_to_num(free.abundances, nan=1 / len(free.classes))),
            "Unmodelled with its defaults, %": 100 * strict.unmodelled.mean(),
            "ALMM as published": case.almm_error(source="image", solver="admm"),
        }
    print_table("Case", rows)


def plmm(data, seed):
    minerals, ratios = sets.minerals(data), []
    for number in range(seed, seed + RECIPE_SCENES):
        cube, truth, endmembers = sets.recipe_scene(minerals, number)
        runs = [("FCLSU", {}), ("PLMM", PAPERS_PLMM), ("PLMM", {})]
        errors = [
            almm.evaluate(almm.unmix_classic(cube, endmembers, name, **own).abundances, truth) for name, own in runs
        ]
        ratios.append([error.armse / errors[0].armse for error in errors[1:]])
    rows = {
        title: {"Mean": own.mean(), "Worst": own.max()}
        for title, own in zip(("The paper's weights", "Defaults"), np.transpose(ratios))
    }
    print_table(f"PLMM's error against FCLSU's, {RECIPE_SCENES} recipe scenes", rows, 2)


def detection(data):
    """The targets are field spectra. Their places are those of the spectra that were taken from the image."""
    cube, pure = sets.image(data / "hysu/DLR_HySU_HS_full.tif")[0], data / "hysu/DLR_HySU_HS_library.lib"
    targets, rows = sets.library(data / "hysu/DLR_HySU_SVC.lib")[0][:, :5], {}
    found = almm.detect(cube, targets)
    for index, (name, spectrum) in enumerate(zip(almm.read_library(pure).names[:5], sets.library(pure)[0].T)):
        score, theirs = found.score[index], spectral.matched_filter(cube.T, targets[:, index]).T
        np.testing.assert_allclose(score, theirs, atol=1e-6)
        row, column = np.unravel_index(np.abs(cube.T - spectrum).sum(axis=2).T.argmin(), score.shape)
        around = slice(row - 1, row + 2), slice(column - 1, column + 2)
        rows[name] = {
            "Highest score": score[around].max(),
            "In standard deviations of the image": score[around].max() / score.std(),
            "Its infeasibility": found.infeasibility[index][around].flat[score[around].argmax()],
        }
    print_table("Target in HySU", rows, 2)


def other_methods(data, seed):
    on_real_pixels(data)
    plmm(data, seed)
    detection(data)
