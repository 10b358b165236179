"""The version, which is stated once: in metadata.txt."""

from pathlib import Path

PLUGIN_FOLDER = Path(__file__).parents[2]
VERSION = (PLUGIN_FOLDER / "metadata.txt").read_text(encoding="utf-8").partition("\nversion=")[2].split()[0]
