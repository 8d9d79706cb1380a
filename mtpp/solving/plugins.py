"""Importing the packages that announce methods, also where a file of the user's has the same name."""

import importlib
import pkgutil
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import EntryPoint
from importlib.util import find_spec, module_from_spec
from pathlib import Path


def load_plugin(entry: EntryPoint) -> None:
    """Import the module of an entry point. The zoo is always the one that is installed beside mtpp."""
    if entry.dist and entry.dist.name == "mtpp" and "." not in entry.module:
        installed = PathFinder.find_spec(entry.module, [str(Path(__file__).parents[2])])
        found = find_spec(entry.module)
        if installed and found and not _same_file(found.origin, installed.origin):
            return _load_hidden(installed, found)
    entry.load()


def _load_hidden(installed: ModuleSpec, hiding: ModuleSpec) -> None:
    """Import a package and its subpackages, and then give its name back to the user's module.

    Later imports of the package's modules find their parent already loaded, and so still work.
    """
    name = installed.name
    own = list(pkgutil.iter_modules(installed.submodule_search_locations))
    others = {module.name for module in pkgutil.iter_modules(hiding.submodule_search_locations or [])}
    if others.intersection(module.name for module in own):
        raise ImportError(f"{Path(str(hiding.origin)).parent} hides the package {name}. Rename that folder.")
    assert installed.loader is not None
    before = sys.modules.get(name)
    sys.modules[name] = package = module_from_spec(installed)
    try:
        installed.loader.exec_module(package)
        for module in own:
            importlib.import_module(f"{name}.{module.name}")
    finally:
        if before is not None:
            sys.modules[name] = before
        # pickle imports a module's top package, which would run the user's own script a second time.
        elif not _same_file(hiding.origin, getattr(sys.modules.get("__main__"), "__file__", None)):
            del sys.modules[name]


def _same_file(first: str | None, second: str | None) -> bool:
    return bool(first and second and Path(first).resolve() == Path(second).resolve())
