"""The notebooks that ship with the package."""

import filecmp
import shutil
from pathlib import Path

from mtpp.errors import InputError


def notebooks_folder() -> Path:
    """Return where the notebooks are: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled_notebooks"
    return installed if installed.is_dir() else package.parent / "notebooks"


def copy_notebooks(folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Copy the notebooks and sweeps into `folder`. Copy nothing if that would replace a changed file."""
    source = notebooks_folder()
    names = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
    # In a checkout, JupyterLab leaves checkpoints and outputs beside the notebooks.
    names = [name for name in names if not any(part[0] == "." or part == "out" for part in name.parts)]
    present = [name for name in names if (folder / name).exists()]
    changed = [name for name in present if not filecmp.cmp(source / name, folder / name, shallow=False)]
    if changed and not overwrite:
        raise InputError(
            f"{folder / changed[0]} exists and differs from the packaged file, so nothing was copied. "
            "Choose another folder, or pass --overwrite."
        )
    for name in names:
        if name in changed or name not in present:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, folder / name)
    return [folder / name for name in names]
