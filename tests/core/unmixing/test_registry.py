"""A method is one builder and one entry. It may read the pixels themselves, and give maps of its own."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import almm
from almm.almm_plugin.common.options import File
from almm.almm_plugin.core.unmixing import registry
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.workflows.jobs.unmix_classic import ClassicJob, run_classic
from scenes import Log, band_names, read, spectra


class RangeMethod(ScaledMethod):
    needs_pixels = True

    def __init__(self, model, halo):
        super().__init__(model)
        self.halo, self.own_maps = halo, {"range": ["lowest", "highest"]}

    def solve(self, projection, shape=None):
        ends = np.array([projection.pixels.min(axis=0), projection.pixels.max(axis=0)])
        return replace(super().solve(projection), own_maps={"range": ends})


@dataclass
class RangeJob(ClassicJob):
    output_range: File = None


@pytest.mark.parametrize("halo", [0, 2])
def test_a_method_that_reads_pixels_and_has_a_map_of_its_own(scene, monkeypatch, halo):
    class RangeEntry(registry.Entry):
        def load_builder(self):
            return lambda problem, options, progress: RangeMethod(MixingModel(problem.means), halo)

    plain = registry.entry_of("SCLSU")
    monkeypatch.setattr(registry, "ENTRIES", [RangeEntry("SCLSU", "", 2, 2, (*plain.maps, "range"))])
    expected = [scene.cube.min(axis=0), scene.cube.max(axis=0)]
    found = almm.unmix_classic(scene.cube, spectra(), "SCLSU", outputs=["range"])
    np.testing.assert_allclose(found.own_maps["range"], expected)
    np.testing.assert_allclose(found.abundances, scene.truth, atol=1e-6)
    path = scene.folder / "range.tif"
    run_classic(RangeJob(input=scene.image, endmembers=scene.library, method="SCLSU", output_range=path), Log())
    np.testing.assert_allclose(read(path), expected, atol=1e-6)
    assert band_names(path) == ["lowest", "highest"]


def test_a_new_method_leaves_the_indices_of_the_others_alone():
    indices = {entry.name: entry.compare_index for entry in registry.ENTRIES}
    assert registry._by_index({"new": len(indices), **indices}) == (*registry.METHODS.choices, "new")
    assert registry.METHODS.check(7) == ("ALMM",)
