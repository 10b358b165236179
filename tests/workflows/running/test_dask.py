"""On a real local cluster: separate processes on loopback."""

import os
import signal
import socket

import built_products
import numpy as np
import pytest

import almm
from almm.almm_plugin.core.pixels import source
from almm.almm_plugin.workflows.running import cluster
from scenes import WAVELENGTHS, Log, Scene, mix, read, read_csv, spectra, write_raster

distributed = pytest.importorskip("distributed")
dask_array = pytest.importorskip("dask.array")


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**options) as local, distributed.Client(local, set_as_default=False) as connected:
        yield connected


@pytest.mark.parametrize("options", [{}, {"solver": 1, "spatial": True}])
def test_the_result_equals_the_local_one(noisy_scene, client, options, monkeypatch):
    monkeypatch.setattr(source, "WINDOW_BYTES", 30_000)
    mask = write_raster(noisy_scene.folder / "mask.tif", (noisy_scene.truth[:1] < 0.6).astype(np.uint8))
    local = noisy_scene.unmix(mask=mask, **options)
    for scheduler in (client, client.scheduler.address):
        np.testing.assert_allclose(noisy_scene.unmix(mask=mask, scheduler=scheduler, **options), local, atol=1e-7)
        assert "Dask: 2 workers" in noisy_scene.log.text
    assert client.status == "running"


@pytest.mark.parametrize(
    ("name", "options", "main"),
    [("mesma", {}, "abundances"), ("detect", {}, "score"), ("unmix_classic", {"method": "UCLS"}, "abundances")],
)
def test_the_other_methods_give_the_same_on_workers_and_on_lazy_arrays(noisy_scene, client, name, options, main):
    scene, on_arrays = noisy_scene, getattr(almm, name)
    expected = getattr(on_arrays(scene.cube, spectra(count=4), progress=Log(), **options), main)
    lazy = on_arrays(
        dask_array.from_array(scene.cube, chunks=(71, 20, 25)), spectra(count=4), progress=Log(), **options
    )
    np.testing.assert_allclose(getattr(lazy, main).compute(), expected, atol=1e-7)
    given = scene.image, scene.library, scene.folder / "a.tif"
    getattr(almm, f"{name}_raster")(*given, scheduler=client, progress=Log(), **options)
    np.testing.assert_allclose(read(given[2]), expected, atol=1e-4)


@pytest.mark.parametrize("build", [built_products.sentinel_2, built_products.emit])
def test_workers_read_a_product(scene, client, build):
    (scene.folder / "product").mkdir()
    truth = build(scene.folder / "product")
    local = scene.unmix(truth.paths[0])
    np.testing.assert_allclose(scene.unmix(truth.paths[0], scheduler=client), local, atol=1e-7)


def test_blocks_in_flight_are_bounded_and_a_killed_worker_changes_nothing(tmp_path, client, monkeypatch):
    monkeypatch.setattr(source, "WINDOW_BYTES", 30_000)
    scene, victims, held = Scene.write(tmp_path, (120, 40), noise=0.01), list(client.run(os.getpid).values())[:1], []

    class Killer(Log):
        def show(self, fraction):
            held.append(len(client.futures))
            if fraction > 0.5 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

    almm.unmix_raster(scene.image, scene.library, tmp_path / "remote.tif", scheduler=client, progress=Killer())
    assert not victims
    assert 2 < max(held) <= 8
    np.testing.assert_allclose(read(tmp_path / "remote.tif"), scene.unmix(), atol=1e-7)
    client.wait_for_workers(2)


def test_workers_take_whole_scenes_of_a_series_and_one_is_killed_midway(noisy_scene, client):
    folder, library = noisy_scene.folder, noisy_scene.library
    cubes = (mix(spectra(count=4), (150, 100), 0.005, seed)[0] for seed in range(8))
    paths = [write_raster(folder / f"a_2020-0{month}-01.tif", cube, WAVELENGTHS) for month, cube in enumerate(cubes, 1)]
    paths.insert(3, library)

    class Killer(Log):
        def info(self, message):
            super().info(message)
            if "is done" in message and self.text.count("is done") == 2:
                os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)

    for name, options in (("here", {"progress": Log()}), ("there", {"progress": Killer(), "scheduler": client})):
        table = folder / f"{name}.csv"
        assert almm.unmix_series(paths, library, folder / name, output_table=table, **options)["failed"] == 1
    here, there = (read_csv(folder / f"{name}.csv") for name in ("here", "there"))
    assert [row["date"] for row in here] == [row["date"] for row in there] and len(here) == 32
    np.testing.assert_allclose(*([float(row["cover"]) for row in rows] for rows in (here, there)))
    assert {path.name for path in (folder / "here").iterdir()} == {path.name for path in (folder / "there").iterdir()}
    maps = (read(folder / name / "a_2020-04-01_abundances.tif") for name in ("here", "there"))
    np.testing.assert_allclose(*maps, atol=1e-7)
    client.wait_for_workers(2)


def test_a_file_that_the_workers_cannot_see_is_named(scene, client):
    private = write_raster("/vsimem/private.tif", scene.cube, WAVELENGTHS)
    with pytest.raises(almm.AlmmError, match=r"cannot see /vsimem/private\.tif"):
        scene.unmix(private, scheduler=client)


def test_another_version_on_a_worker_is_refused(scene, client, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99.0")
    with pytest.raises(almm.AlmmError, match=rf"has version {almm.__version__} of ALMM, and this is 99\.0"):
        scene.unmix(scheduler=client)


def test_an_unreachable_scheduler_is_named(scene, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", (0.3,))
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(almm.AlmmError, match=r"127\.0\.0\.1:\d+ cannot be reached"):
            scene.unmix(scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


@pytest.mark.parametrize("options", [{}, {"spatial": True}])
def test_a_dask_array_is_unmixed_lazily(client, options):
    simulated = almm.simulate(spectra(), n_endmembers=3, size=110)
    simulated.cube[:, 30:35] = np.nan
    lazy = almm.unmix(
        dask_array.from_array(simulated.cube, chunks=(40, 70, 60)), simulated.endmembers, outputs=["rmse"], **options
    )
    eager = almm.unmix(simulated.cube, simulated.endmembers, outputs=["rmse"], **options)
    assert lazy.abundances.chunks == ((3,), (70, 40), (60, 50))
    np.testing.assert_allclose(client.compute(lazy.abundances).result(), eager.abundances, atol=1e-8)
    np.testing.assert_allclose(lazy.rmse.compute(), eager.rmse, atol=1e-8)
