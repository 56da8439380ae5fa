"""Locates the data folders that ship with the package."""

from pathlib import Path


def shipped(folder: str) -> Path:
    """Return the path of a packaged folder such as `loaders`: inside the installed wheel, or else in the checkout."""
    package = Path(__file__).parents[1]
    packaged = package / "_shipped" / folder
    return packaged if packaged.is_dir() else package.parent / folder
