"""Makes Linux refuse what Windows refuses."""

import errno
import os
from pathlib import Path


def is_open(path):
    """In this process, which stands for QGIS and for any other program."""
    return any(os.path.realpath(link) == os.path.realpath(path) for link in Path("/proc/self/fd").iterdir())


def lock_open_files(monkeypatch):
    """A file that is open can be neither renamed, replaced nor deleted."""

    def guarded(real):
        def call(*paths, **options):
            if not options.get("dir_fd") and any(map(is_open, paths)):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(paths[0]))
            return real(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging.LOCK_SECONDS", 0.1)
