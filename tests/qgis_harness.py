"""Starts QGIS inside the tests' process, or runs qgis_process, always on a scratch profile."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

_running = []


def start():
    """Returns the plugin."""
    from qgis.core import QgsApplication
    from qgis.PyQt import sip

    import almm

    application = QgsApplication([], True)
    application.initQgis()
    sip.transferto(application, None)  # tearing QGIS down in Python's order crashes it
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = almm.classFactory(None)
    plugin.initGui()
    _running.extend([application, plugin])
    return plugin


def as_text(parameters):
    return {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}


def run(algorithm, feedback=None, **parameters):
    import processing

    return processing.run(f"almm:{algorithm}", as_text(parameters), feedback=feedback)


class QgisProcess:
    def __init__(self, profile, plugins=None):
        # Debian 12's wrapper script is broken.
        self.program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        self.environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(profile), "PATH": "/usr/bin:/bin"}
        for name in ("PYTHONPATH", "QGIS_PLUGINPATH"):
            self.environment.pop(name, None)
        if plugins:
            self.environment["QGIS_PLUGINPATH"] = str(plugins)
        self.call("plugins", "enable", "almm").check_returncode()

    def call(self, *arguments):
        return subprocess.run([self.program, *arguments], env=self.environment, capture_output=True, text=True, cwd="/")

    def attempt(self, algorithm, **parameters):
        return self.call(
            "run", f"almm:{algorithm}", "--json", "--", *(f"{name}={value}" for name, value in parameters.items())
        )

    def run(self, algorithm, **parameters):
        finished = self.attempt(algorithm, **parameters)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)["results"]
