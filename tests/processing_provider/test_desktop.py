"""The real QGIS desktop under Xvfb."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

import almm
from scenes import NAMES, WAVELENGTHS, read, write_raster


def test_the_dialog_batch_mode_and_the_model_designer(needs_qgis, noisy_scene):
    scene, folder = noisy_scene, noisy_scene.folder
    later = write_raster(folder / "later.tif", 0.8 * scene.cube[:, ::-1], WAVELENGTHS)
    almm.learn_dictionary_raster(scene.image, scene.library, folder / "dictionary.json", source="image")
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "QT_QPA_PLATFORM")}
    environment.update(ALMM_DESKTOP_FOLDER=str(folder), QGIS_CUSTOM_CONFIG_PATH=str(folder), PATH="/usr/bin:/bin")
    qgis = ["qgis", "--nologo", "--noversioncheck", "--code", Path(__file__).with_name("desktop_script.py")]
    subprocess.run(["xvfb-run", "--auto-servernum", "timeout", "200", *qgis], env=environment, check=True)

    seen = json.loads((folder / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert {name: facts[:2] for name, facts in seen["layers"].items() if name != "scene"} == {
        "All classes": ["multibandcolor", True],
        "Abundances": ["multibandcolor", False],
        **{name: ["singlebandpseudocolor", False] for name in ("Scale", "RMSE", *NAMES)},
    }
    np.testing.assert_allclose(read(seen["layers"]["Abundances"][2]), scene.unmix(), atol=1e-6)
    for name, image in (("scene", scene.image), ("later", later)):
        np.testing.assert_allclose(
            read(folder / f"batch-{name}.tif"), scene.unmix(image, dictionary=folder / "dictionary.json"), atol=1e-6
        )
    assert seen["again"] == {
        "defaults": ["scene", "Abundances"],
        "reports": ["scene \u2013 ALMM"],
        "announced": 0,
        "groups": ["scene \u2013 ALMM (2)", "scene \u2013 ALMM"],
    }
    assert seen["models"] == [3, 3]
    assert seen["unloaded"] and seen["reloaded"]
