"""Scenes made to the paper's recipe are about as hard as the authors', where FCLSU has 6.3 and SCLSU 2.6."""

import numpy as np
import pytest

import almm

# Noise swamps the share of a dark spectrum once scales are free, and a single such scene would decide the mean.
LOWEST_MEAN_REFLECTANCE = 0.2
SEEDS = range(6)


def test_fclsu_and_sclsu_with_true_endmembers_are_near_the_paper(data):
    spectra = almm.read_library(data / "usgs" / "s06av95a_envi.sli").groups[0].values
    spectra = spectra[:, ((spectra > 0) & (spectra < 1.5)).all(axis=0)]
    spectra = spectra[:, spectra.mean(axis=0) >= LOWEST_MEAN_REFLECTANCE]

    def errors(seed):
        scene = almm.simulate(spectra, seed=seed)
        results = (almm.unmix_classic(scene.cube, scene.endmembers, method) for method in ("FCLSU", "SCLSU"))
        return [100 * almm.evaluate(result.abundances, scene.abundances).armse for result in results]

    fclsu, sclsu = np.transpose([errors(seed) for seed in SEEDS])
    # The margin allows for the spread between draws of five spectra.
    assert fclsu.mean() == pytest.approx(6.2, rel=0.2)
    assert sclsu.mean() == pytest.approx(2.7, rel=0.2)
    assert (sclsu < fclsu).all()
