"""Finding gridca's private modules, whose paths differ between releases."""

from pathlib import Path

import gridca

# For each module, its path today and then its path in the releases c23a120 and 41c709b.
MODULE_PATHS = {
    "animation": ("pictures.films.animation", "render.animation"),
    "cuda": ("engine.backends.cuda", "backends.cuda"),
}


def module_name(module: str) -> str:
    """The full name of a module from MODULE_PATHS in the gridca that this process has imported."""
    package = Path(gridca.__file__).parent
    for path in MODULE_PATHS[module]:
        if package.joinpath(*path.split(".")).with_suffix(".py").is_file():
            return f"gridca.{path}"
    raise ModuleNotFoundError(f"this gridca has none of {', '.join(MODULE_PATHS[module])}")
