"""Speed in memory."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numba  # noqa: F401 - small jobs use it only once it is imported
import numpy as np
import spams
from speed_setup import Quiet, row, table

import almm
import transcriptions
from almm.almm_plugin.core.numerics.blas import serial_blas
from almm.almm_plugin.core.unmixing.almm.algorithm2_learning import Weights, learn_from_image, random_atoms

PIXELS, ITERATIONS = 500_000, 40


@contextmanager
def without_numba():
    os.environ["ALMM_DISABLE_NUMBA"] = "1"
    yield
    del os.environ["ALMM_DISABLE_NUMBA"]


def reflectance(bench, count=PIXELS):
    """In the layout that SPAMS needs."""
    return np.asfortranarray(bench.pixels(count) / 1e4)


def solve(pixels, endmembers, method, threads=2):
    return almm.unmix_classic(pixels, endmembers, method, threads=threads, progress=Quiet()).abundances


def independent_sums(threads):
    """Work that shares nothing and holds no lock: what two threads can gain on this machine at best."""
    matrix = np.ones((300, 300))
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: matrix @ matrix, range(200)))


def peers(bench):
    pixels = reflectance(bench)
    theirs = {
        "CLSU": lambda a: spams.lasso(pixels, D=a, lambda1=0.0, pos=True, numThreads=2),
        "FCLSU": lambda a: spams.decompSimplex(pixels, a, computeXtX=True, numThreads=2),
    }
    table(f"{PIXELS:,} pixels, two threads", "ALMM, s", "SPAMS, s", "Times as fast", "SPAMS's cost over ours")
    for method, title in (("CLSU", "Non-negative"), ("FCLSU", "Fully constrained")):
        for count in (5, 12, 24):
            endmembers = np.asfortranarray(bench.endmembers(count) / 1e4)
            works = (lambda a=endmembers, m=method: solve(pixels, a, m), lambda a=endmembers, m=method: theirs[m](a))
            seconds = bench.medians(*works)
            answers = works[0]()[:, ::50], works[1]()[:, ::50].toarray()
            costs = [np.sum((pixels[:, ::50] - endmembers @ answer) ** 2) for answer in answers]
            np.testing.assert_allclose(*costs, rtol=1e-3)
            row(f"{title}, {count} endmembers", *seconds, seconds[1] / seconds[0], f"{costs[1] / costs[0] - 1:.0e}")


def published(bench):
    table("5 endmembers, 112 atoms", "ALMM, s", "NumPy transcription, s", "Times as fast")
    for count in (40_000, 10_000):  # the paper's scene, and our sample
        atoms = time_learning(bench, count)
    pixels, endmembers = reflectance(bench, 5000), bench.endmembers(5) / 1e4
    unit, start = np.sqrt(np.mean(pixels**2)), time.perf_counter()
    paths = (list(transcriptions.algorithm_1(y / unit, endmembers / unit, atoms, 2e-3, 2e-3, 200)) for y in pixels.T)
    expected, plain = np.array([path[-1][0] for path in paths]).T, time.perf_counter() - start

    def admm():
        return almm.unmix(pixels, endmembers, dictionary=atoms, solver="admm", progress=Quiet()).abundances

    (ours,) = bench.medians(admm)
    np.testing.assert_allclose(admm(), expected, atol=1e-4)
    row("Algorithm 1, 5,000 pixels", ours, plain, plain / ours)


@serial_blas()
def time_learning(bench, count):
    pixels, endmembers = reflectance(bench, count), bench.endmembers(5) / 1e4
    unit, first, start = np.sqrt(np.mean(pixels**2)), random_atoms(pixels, 112, 0), time.perf_counter()
    path = transcriptions.algorithm_2(pixels / unit, endmembers / unit, first, 2e-3, 2e-3, 5e-3, 5e-3, ITERATIONS)
    expected, plain = list(path)[-1][0], time.perf_counter() - start

    def learn():
        return learn_from_image(pixels, endmembers, first, Weights(), ITERATIONS, Quiet()).atoms

    (ours,) = bench.medians(learn)
    np.testing.assert_allclose(learn(), expected, atol=1e-6)
    row(f"Algorithm 2, {count:,} pixels, {ITERATIONS} iterations", ours, plain, plain / ours)
    return expected


def back_ends(bench):
    pixels = reflectance(bench)
    table(
        f"SCLSU, {PIXELS:,} pixels",
        "numba, s",
        "NumPy, s",
        "Ratio",
        "numba, one thread, s",
        "Gain of two threads",
        "The machine's own",
    )
    for count in (5, 12):
        endmembers = bench.endmembers(count) / 1e4

        def vectorised(endmembers=endmembers):
            with without_numba():
                return solve(pixels, endmembers, "SCLSU")

        two, slow, one, *ceiling = bench.medians(
            lambda a=endmembers: solve(pixels, a, "SCLSU"),
            vectorised,
            lambda a=endmembers: solve(pixels, a, "SCLSU", 1),
            lambda: independent_sums(1),
            lambda: independent_sums(2),
        )
        np.testing.assert_allclose(vectorised(), solve(pixels, endmembers, "SCLSU"), atol=1e-6)
        row(f"{count} endmembers", two, slow, slow / two, one, one / two, ceiling[0] / ceiling[1])
