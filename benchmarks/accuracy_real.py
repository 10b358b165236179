"""The cases with independent truth: real pixels, scored by the mean absolute error x 100."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import accuracy_data as sets
import numpy as np
from accuracy_peers import all_spectra, forests, mesma_package

import almm
from almm.almm_plugin.common.library import number_classes
from almm.almm_plugin.common.sensors import OLI
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.core.evaluation.calibration import Plots, calibrate
from almm.almm_plugin.core.spectra.resampling import resample
from almm.almm_plugin.formats.rasters.raster import Raster

PLOTS, DRAWS = 50, 20
FAIR_PEERS = ("FCLSU, all", "SCLSU, all", "Forest")


@dataclass(frozen=True)
class Case:
    spectra: np.ndarray  # (D, n)
    labels: np.ndarray
    pixels: np.ndarray  # (D, N), all valid ones of the image
    wavelengths: np.ndarray
    known: np.ndarray  # the indices of those that have truth
    truth: np.ndarray  # (R, known)
    sums: np.ndarray  # (R, classes)

    def error(self, abundances):
        return 100 * np.abs(self.sums @ abundances - self.truth).mean()

    def unmix(self, pixels=None, **options):
        return almm.unmix(self.pixels if pixels is None else pixels, self.spectra, classes=self.labels, **options)

    def almm_error(self, **options):
        return self.error(self.unmix(**options).abundances[:, self.known])

    def classic_error(self, method, **options):
        found = almm.unmix_classic(self.pixels[:, self.known], self.spectra, method, classes=self.labels, **options)
        return self.error(found.abundances)

    def as_means(self):
        labels = np.unique(self.labels)
        means = np.column_stack([self.spectra[:, self.labels == label].mean(axis=1) for label in labels])
        return replace(self, spectra=means, labels=labels)

    def with_fewer(self, count, seed):
        random, labels = np.random.default_rng(seed), self.labels
        kept = np.concatenate([random.permutation(np.flatnonzero(labels == one))[:count] for one in np.unique(labels)])
        return replace(self, spectra=self.spectra[:, kept], labels=labels[kept])

    def as_landsat(self):
        centres, widths = np.transpose([OLI.bands[f"B{number}"] for number in range(2, 8)])
        response = np.exp(-4 * np.log(2) * ((self.wavelengths - centres[:, None]) / widths[:, None]) ** 2)
        response /= response.sum(axis=1, keepdims=True)
        return replace(self, spectra=response @ self.spectra, pixels=response @ self.pixels, wavelengths=centres)


def read(path):
    raster = Raster(path)
    return raster.read_physical(Window(0, 0, *raster.shape)), raster


def build(spectra, classes, pixels, wavelengths, known, truth, groups):
    """On the bands that all spectra have, and without the pixels that are nodata or fill."""
    (names, labels), bands = number_classes(classes), np.isfinite(spectra).all(axis=1)
    valid = np.isfinite(pixels[bands]).all(axis=0) & pixels[bands].any(axis=0)
    sums = np.array([np.isin(names, group) for group in groups], float)
    truth, known = truth[:, valid[known]], (np.cumsum(valid) - 1)[known[valid[known]]]
    return Case(spectra[bands], labels, pixels[bands][:, valid], wavelengths[bands], known, truth, sums)


def with_truth(folder, merged=None):
    """`merged` gives a wider class for each."""
    pixels, (truth, reference) = read(folder / "cube.tif")[0], read(folder / "reference.tif")
    library, known = almm.read_library(folder / "library.csv"), np.flatnonzero(np.isfinite(truth).all(axis=0))
    merged = merged or {name: name for name in library.classes}
    wide, names = list(dict.fromkeys(merged.values())), np.array([merged[name] for name in reference.bands.names])
    truth, group = np.array([truth[names == name][:, known].sum(axis=0) for name in wide]), library.groups[0]
    classes = [merged[name] for name in library.classes]
    return build(group.values, classes, pixels, group.wavelengths, known, truth, [[name] for name in wide])


def potsdam(data):
    folder = data / "potsdam"
    pixels, raster = read(folder / "enmap_potsdam.tif")
    bands, transform = ~np.isnan(pixels).all(axis=1), raster.grid.transform
    pixels, wavelengths, cube = pixels[bands], raster.bands.wavelengths[bands], pixels[bands].reshape(-1, *raster.shape)
    rows, columns, classes = sets.points(folder / "landcover_potsdam_point.gpkg", "level_2", cube, transform)
    *where, cover = sets.points(
        folder / "veg-cover-fraction_potsdam_point.gpkg", "vegetation_fraction", cube, transform
    )
    image = (
        pixels,
        wavelengths,
        np.ravel_multi_index(where, raster.shape),
        cover[None] / (100 if cover.max() > 1 else 1),
    )
    yield build(cube[:, rows, columns], classes, *image, [["tree", "low vegetation"]])
    berlin = almm.read_library(data / "berlin/library_berlin.sli", "level_1")
    group, widths = berlin.groups[0], None if raster.bands.widths is None else raster.bands.widths[bands]
    spectra = resample(group.values / sets.STORED_UNIT, group.wavelengths, wavelengths, widths)
    yield build(spectra, berlin.classes, *image, [["vegetation"]])


def six_cases(data):
    wider = {"roof": "built", "pavement": "built", "low vegetation": "green", "tree": "green", "soil": "soil"}
    return {
        **dict(zip(("Potsdam, library from its points", "Potsdam, Berlin's library"), potsdam(data))),
        "Berlin, 5 classes": with_truth(data / "truth/berlin"),
        "Berlin, 3 classes": with_truth(data / "truth/berlin", wider),
        "Australia": with_truth(data / "truth/australia"),
        "Powders": with_truth(data / "truth/powders"),
    }


def fair_errors(case):
    given = case.spectra, case.labels, case.pixels[:, case.known]
    settings = all_spectra(*given, sum_to_one=True), all_spectra(*given, sum_to_one=False), forests(*given)
    return {name: min(map(case.error, found)) for name, found in zip(FAIR_PEERS, settings)}


def print_table(heading, rows, digits=1):
    """`rows` has a dict of numbers for each title."""
    columns = list(next(iter(rows.values())))
    print(f"\n| {heading} | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for title, row in rows.items():
        shown = 2 if "over" in title else digits
        print(f"| {title} | {' | '.join(f'{row[name]:.{shown}f}' for name in columns)} |", flush=True)


def ratios(rows):
    """ALMM's error over each column's, by geometric mean."""
    return {name: np.exp(np.mean([np.log(row["ALMM"] / row[name]) for row in rows])) for name in rows[0]}


def beside_peers(cases):
    rows = {
        title: {
            "Constant": 100 * np.abs(case.truth - case.truth.mean(axis=1, keepdims=True)).mean(),
            "FCLSU, means": case.classic_error("FCLSU"),
            "MESMA": min(map(case.error, mesma_package(case.spectra, case.labels, case.pixels[:, case.known]))),
            **fair_errors(case),
            "ALMM": case.almm_error(),
        }
        for title, case in cases.items()
    }
    print_table("Case", {**rows, "ALMM's error over theirs": ratios(list(rows.values()))})
    means = [case.as_means() for case in cases.values()]
    rows = [
        {**{name: case.classic_error(name) for name in ("FCLSU", "SCLSU")}, "ALMM": case.almm_error()} for case in means
    ]
    print_table("Given only the class means", {**dict(zip(cases, rows)), "ALMM's error over theirs": ratios(rows)})


def varied(cases, seed):
    variations = {
        f"{count} spectra per class, 3 draws": [
            case.with_fewer(count, seed + draw) for case in cases for draw in range(3)
        ]
        for count in (3, 8)
    }
    variations["Potsdam and Berlin at Landsat's 6 bands"] = [case.as_landsat() for case in cases[:4]]
    rows = {
        title: ratios([{**fair_errors(case), "ALMM": case.almm_error()} for case in some])
        for title, some in variations.items()
    }
    print_table(
        "ALMM's error over theirs", {title: {name: row[name] for name in FAIR_PEERS} for title, row in rows.items()}, 2
    )


def steadiness(cases, seed):
    rows = {}
    for title, case in cases.items():
        first, count = case.unmix(), case.pixels.shape[1] // 50
        cloud = np.interp(case.wavelengths, [400, 1300, 1600, 2500], [0.7, 0.65, 0.5, 0.25])[:, None]
        opacity, clouded = np.random.default_rng(seed).uniform(0.3, 1, count), case.pixels.copy()
        clouded[:, :count] += opacity * (cloud - clouded[:, :count])
        with tempfile.TemporaryDirectory() as folder:
            almm.write_dictionary(Path(folder, "a.json"), first.dictionary)
            darker = case.unmix(0.7 * case.pixels, dictionary=Path(folder, "a.json"))
        others = {"Another seed": case.unmix(seed=seed), "2 % cloud": case.unmix(clouded), "Saved, at 0.7": darker}
        rows[title] = {
            name: np.abs(one.abundances - first.abundances)[:, count:].mean() for name, one in others.items()
        }
    print_table("Mean change of a clear pixel", rows, 4)


def intervals_and_plots(cases, seed):
    rows, random = {}, np.random.default_rng(seed)
    for title, case in cases.items():
        found, errors, holds = case.unmix(outputs=["uncertainty"]), [], []
        estimate = found.abundances[:, case.known]
        inside = np.abs(case.sums @ estimate - case.truth) <= 1.645 * case.sums @ found.uncertainty[:, case.known]
        for _ in range(DRAWS):
            plots, others = np.split(random.permutation(len(case.known)), [PLOTS])
            fitted = calibrate(Plots(estimate[:, plots], case.truth[:, plots], case.sums))
            mapped = case.sums @ (fitted.correction.apply(estimate) if fitted.correction else estimate)
            errors.append(100 * np.abs(mapped - case.truth)[:, others].mean())
            cover, reach = fitted.cover(mapped.mean(axis=1))
            holds.append(np.abs(cover - case.truth.mean(axis=1)) <= reach)
        rows[title] = {
            "Pixels within 1.645 standard errors, %": 100 * inside.mean(),
            "Error": case.error(estimate),
            f"After calibrating on {PLOTS} plots": np.mean(errors),
            "Covers within their 95 % interval, %": 100 * np.mean(holds),
        }
    print_table("Case", rows)


def grains(data):
    rows = {}
    for title, name in (("RELAB", "relab"), ("Powders", "powders")):
        case = with_truth(data / "truth" / name)
        rows[title] = {
            f"FCLSU, {mixing}": case.classic_error("FCLSU", mixing=mixing) for mixing in ("areal", "intimate")
        }
        rows[title].update({f"ALMM, {mixing}": case.almm_error(mixing=mixing) for mixing in ("areal", "intimate")})
    print_table("Case", rows)


def real_pixels(data, seed):
    cases = six_cases(data)
    beside_peers(cases)
    varied(list(cases.values()), seed)
    steadiness({title: cases[title] for title in list(cases)[:3]}, seed)
    intervals_and_plots({title: cases[title] for title in list(cases)[2:]}, seed)
    grains(data)
