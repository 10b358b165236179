"""The dock and the menu in the real QGIS desktop under Xvfb. The steps are in `dock_script.py`, and run once."""

import csv
import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from scenes import NAMES, WAVELENGTHS, Scene, spectra

SCRIPT = Path(__file__).with_name("dock_script.py")


def write_library(path):
    """In percent, with five spectra for each class, and a roof that is labelled as soil."""
    random, means = np.random.default_rng(0), 100 * spectra()
    rows = [
        [f"{name} {number}", name, *(mean * random.uniform(0.9, 1.1) + random.normal(0, 0.3, len(mean)))]
        for name, mean in zip(NAMES, means.T)
        for number in range(5)
    ]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([["name", "cover", *WAVELENGTHS], *rows, ["<b>stray</b>", "soil", *means[:, 2]]])


def test_going_round_the_loop(needs_qgis, tmp_path):
    (tmp_path / "work").mkdir()
    write_library(Scene.write(tmp_path / "work", (30, 40), noise=0.005).library)
    settings = tmp_path / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text("[app]\naskToSaveMemoryLayers=false\n[fonts]\ndownloadMissingFonts=false\n")
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "QT_QPA_PLATFORM")}
    environment.update(ALMM_DESKTOP_FOLDER=str(tmp_path), ALMM_DESKTOP_HELPERS=str(SCRIPT.parent))
    environment.update(QGIS_CUSTOM_CONFIG_PATH=str(tmp_path), PATH="/usr/bin:/bin")
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
    qgis = ["timeout", "300", "qgis", "--nologo", "--noversioncheck", "--code", SCRIPT]
    code = subprocess.run([*screen, *qgis], env=environment, check=False).returncode

    seen = json.loads((tmp_path / "seen.json").read_text())
    if failures := [f"{name}:\n{failure}" for name, failure in seen.items() if failure]:
        pytest.fail("\n".join(failures), pytrace=False)
    assert (list(seen), code) == (re.findall(r"@step\ndef (\w+)", SCRIPT.read_text(encoding="utf-8")), 0)
