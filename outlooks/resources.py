"""Find the folders that ship with the product, in a wheel or in a checkout."""

from pathlib import Path


def shipped_folder(package_file: str, name: str) -> Path:
    """A wheel holds `name` inside the package; a checkout holds it beside the package."""
    package = Path(package_file).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def data_file(*parts: str) -> Path:
    return shipped_folder(__file__, "data").joinpath(*parts)
