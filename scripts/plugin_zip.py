"""Writes the plugin ZIP, on any system and with Python alone: one top folder, no tests, scripts or compiled files."""

import argparse
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONTENTS = (
    *("__init__.py", "py.typed", "LICENSE", "README.md", "almm_plugin/**/*.py", "processing_provider/**/*.py"),
    *("icons/*.svg", "models/*.model3", "i18n/*.qm", "docs/*.md", "docs/images/*.png"),
)
SITE_FIELDS = ("email", "homepage", "repository", "tracker")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=ROOT / "dist", help="dist, unless you name another")
    for name in SITE_FIELDS:
        parser.add_argument(f"--{name}", help="for plugins.qgis.org")
    arguments = parser.parse_args()
    metadata = (ROOT / "metadata.txt").read_text(encoding="utf-8")
    metadata += "".join(f"{name}={value}\n" for name in SITE_FIELDS if (value := getattr(arguments, name)))
    version = re.search(r"^version=(.+)", metadata, re.MULTILINE)[1]
    path = arguments.folder / f"almm-{version}.zip"
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        entry = zipfile.ZipInfo.from_file(ROOT / "metadata.txt", "almm/metadata.txt", strict_timestamps=False)
        archive.writestr(entry, metadata)
        for file in sorted(file for pattern in CONTENTS for file in ROOT.glob(pattern)):
            if not file.name.startswith("."):  # macOS leaves a ._name beside each file on some disks
                archive.write(file, Path("almm") / file.relative_to(ROOT))
    print(path)
    if missing := [name for name in SITE_FIELDS if not getattr(arguments, name)]:
        print("It installs from ZIP as it is. The plugin site also wants: --" + ", --".join(missing))


if __name__ == "__main__":
    main()
