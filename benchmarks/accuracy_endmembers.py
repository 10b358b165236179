"""Prints the tables of docs/endmembers.md: how well endmembers are found, and how well they are named."""

import accuracy_data as sets
import capped_scenes as capped
import numpy as np

import almm
from almm.almm_plugin.core.evaluation.simulation import choose_distinct
from almm.almm_plugin.core.spectra.material_names import MaterialNames

COUNTS = (3, 4, 5, 6, 7, 8) * 2
SCENES = (
    ("Purer pixels masked", capped.masked, 25),
    ("The same at 20 dB", capped.masked, 20),
    ("The same at 35 dB", capped.masked, 35),
    ("The excess given to the other materials", capped.clipped, 25),
    ("Purer pixels replaced by equal shares", capped.evened, 25),
    ("Even random mixtures, unrelated neighbours", capped.scattered, 25),
    ("Contrast lowered, so no material is absent", capped.softened, 25),
    ("No cap: with pure pixels", capped.uncapped, 25),
)
LOOKED_UP = 200


def endmembers(data, seed):
    finding(data, seed)
    naming(data, seed)


def finding(data, seed):
    print("\n| Mean angle to the truth, degrees | Plain VCA | Refined VCA | Minimum volume | Scenes halved |")
    print("|---|---:|---:|---:|---:|")
    minerals = sets.minerals(data)
    for title, cap, snr in SCENES:
        angles = []
        for scene, count in enumerate(COUNTS, seed):
            truth = minerals[:, choose_distinct(minerals, count, scene)]
            angles.append(capped.angles_of_finders(capped.capped_scene(truth, cap, scene, snr)[0], truth))
        halved = sum(volume <= min(vcas) / 2 for *vcas, volume in angles)
        print_row(title, *np.mean(angles, axis=0).round(1), f"{halved} of {len(angles)}")
    for name in ("jasper", "urban"):
        cube, truth = sets.image(data / name / "cube.tif")[0], sets.library(data / name / "endmembers.csv")[0]
        is_mixed = sets.image(data / name / "reference.tif")[0].max(axis=0) * sets.STORED_UNIT < capped.CAP
        for title, mask in ((name.title(), None), (f"{name.title()}, purer pixels masked", is_mixed)):
            print_row(title, *np.round(capped.angles_of_finders(cube, truth, mask=mask), 1), "")


def naming(data, seed):
    print("\n| Looked up in USGS splib06 | Method | Best match right | Accepted, right | Accepted, wrong |")
    print("|---|---|---:|---:|---:|")
    usgs, random = almm.read_library(data / "usgs/s06av95a_envi.sli"), np.random.default_rng(seed)
    values, wavelengths, names = usgs.groups[0].values, usgs.groups[0].wavelengths, np.array(usgs.names)
    chosen = random.choice(np.flatnonzero(np.isfinite(values).mean(axis=0) > 0.9), LOOKED_UP, replace=False)
    own, everything = values[:, chosen], np.arange(len(names))
    noisy = 0.7 * (own + 0.01 * np.sqrt(np.nanmean(own**2, axis=0)) * random.standard_normal(own.shape))
    materials = MaterialNames(usgs.names, usgs.classes)
    for title, spectra, known in (
        (f"{LOOKED_UP} of its spectra, scaled, at 40 dB", noisy, everything),
        (f"{LOOKED_UP} spectra that were taken out of it", own, np.setdiff1d(everything, chosen)),
    ):
        library = almm.Library.from_array(values[:, known], names[known], wavelengths=wavelengths)
        for method in ("angle", "features"):
            matches = almm.identify_endmembers(spectra, library, wavelengths=wavelengths, method=method, n_matches=1)
            right = np.array([materials.like(true)[best] for true, best in zip(chosen, known[matches.indices[:, 0]])])
            accepted = matches.accepted[:, 0]
            print_row(title, method, right.sum(), np.sum(accepted & right), np.sum(accepted & ~right))


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
