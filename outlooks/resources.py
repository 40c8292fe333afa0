"""Find the folders that ship with the product, in a wheel or in a checkout."""

import hashlib
from functools import cache
from pathlib import Path


def shipped_folder(package_file: str, name: str) -> Path:
    """A wheel holds `name` inside the package; a checkout holds it beside the package."""
    package = Path(package_file).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def data_file(*parts: str) -> Path:
    return shipped_folder(__file__, "data").joinpath(*parts)


@cache
def engine_digest() -> str:
    """Changes with the engine's code and shipped data, and so with how any product is made."""
    package, data = Path(__file__).parent, data_file()
    code = (file for file in package.rglob("*.py") if file.relative_to(package).parts[0] != "cli")
    tables = (file for pattern in ("*.toml", "*.csv") for file in data.rglob(pattern))
    digest = hashlib.sha256()
    for file in (*sorted(code), *sorted(tables)):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:20]
