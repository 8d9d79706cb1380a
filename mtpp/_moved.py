"""Keeps the module paths and names of earlier releases importable, for old programs and pickles."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Old module -> new module, or old module:name -> new module:name.
MOVED = {
    "heuristics.ants": "heuristics.meta.ants",
    "heuristics.boctor": "heuristics.meta.boctor",
    "heuristics.branch_and_bound": "heuristics.small_exact.branch_and_bound",
    "heuristics.cah": "heuristics.classic.cah",
    "heuristics.compiled": "heuristics.engine",
    "heuristics.compiled.bundle": "mtpp._numba.bundle",
    "heuristics.compiled.choosing": "heuristics.engine.selection",
    "heuristics.compiled.descent": "heuristics.engine.descent",
    "heuristics.compiled.draft": "heuristics.engine.state",
    "heuristics.compiled.driver": "heuristics.engine.driver",
    "heuristics.compiled.exchanges": "heuristics.engine.exchanges",
    "heuristics.compiled.flow": "heuristics.engine.flow",
    "heuristics.compiled.kernels": "mtpp._numba.kernels",
    "heuristics.compiled.ledger": "heuristics.engine.purchases",
    "heuristics.compiled.plan": "heuristics.engine.plan",
    "heuristics.compiled.problem": "heuristics.engine.problem",
    "heuristics.compiled.sequencing": "heuristics.engine.sequencing",
    "heuristics.compiled.tour": "heuristics.engine.routes",
    "heuristics.dp": "heuristics.small_exact.dp",
    "heuristics.dropopt": "heuristics.classic.dropopt",
    "heuristics.ga": "heuristics.meta.ga",
    "heuristics.gsh": "heuristics.classic.gsh",
    "heuristics.local_search": "heuristics.meta.local_search",
    "heuristics.mah": "heuristics.classic.mah",
    "heuristics.mansini_tocchella": "heuristics.meta.mansini_tocchella",
    "heuristics.pearn_chien": "heuristics.classic.pearn_chien",
    "heuristics.pso": "heuristics.meta.pso",
    "heuristics.ramesh": "heuristics.classic.ramesh",
    "heuristics.shared": "heuristics.classic.steps",
    "heuristics.shared.estimates": "heuristics.classic.steps.estimates",
    "heuristics.shared.extension": "heuristics.classic.steps.finishing",
    "heuristics.shared.ladder": "heuristics.classic.steps.ladder",
    "heuristics.shared.moves": "heuristics.classic.steps.moves",
    "heuristics.shared.plan": "heuristics.classic.steps.tour",
    "heuristics.shared.searching": "heuristics.meta.common",
    "heuristics.shared.small": "heuristics.small_exact.common",
    "heuristics.transgenetic": "heuristics.meta.transgenetic",
    "heuristics.trh": "heuristics.classic.trh",
    "heuristics.voss_construction": "heuristics.classic.voss_construction",
    "heuristics.voss_search": "heuristics.meta.voss_search",
    "mtpp.bundled": "mtpp.experiments.bundled",
    "mtpp.checking": "mtpp.plan.checker",
    "mtpp.display": "mtpp.plots.html",
    "mtpp.distances": "mtpp.problem.distances",
    "mtpp.exact.branching": "mtpp.exact.cuts.branching",
    "mtpp.exact.cut_rows": "mtpp.exact.cuts.rows",
    "mtpp.exact.cut_solving": "mtpp.exact.cuts.branch_and_cut",
    "mtpp.exact.flows": "mtpp.exact.cuts.flows",
    "mtpp.exact.ladder": "mtpp.plan.price_ladder",
    "mtpp.exact.relaxation": "mtpp.exact.cuts.relaxation",
    "mtpp.exact.route_generation": "mtpp.exact.columns.generation",
    "mtpp.exact.route_pricing": "mtpp.exact.columns.pricing",
    "mtpp.exact.three_index:solve_by_vehicle": "mtpp.exact.cuts.branch_and_cut:solve_by_vehicle",
    "mtpp.exact.separation": "mtpp.exact.cuts.separation",
    "mtpp.exact.study": "mtpp.exact.model_comparison",
    "mtpp.exact.tree:Node": "mtpp.exact.cuts.cut_tree:Node",
    "mtpp.exact.tree:Tree": "mtpp.exact.cuts.cut_tree:Tree",
    "mtpp.exact.tree:fixed_bounds": "mtpp.exact.cuts.cut_tree:fixed_bounds",
    "mtpp.experiments.folder": "mtpp.experiments.sweep.folder",
    "mtpp.experiments.inputs": "mtpp.experiments.sweep.inputs",
    "mtpp.experiments.joining": "mtpp.experiments.sweep.merge",
    "mtpp.experiments.outcome": "mtpp.experiments.sweep.outcome",
    "mtpp.experiments.parameters": "mtpp.experiments.sweep.parameters",
    "mtpp.experiments.planning": "mtpp.experiments.sweep.planning",
    "mtpp.experiments.references": "mtpp.analysis.references",
    "mtpp.experiments.reporting": "mtpp.experiments.sweep.report",
    "mtpp.experiments.running": "mtpp.experiments.sweep.running",
    "mtpp.experiments.sweep_file": "mtpp.experiments.sweep.sweep_file",
    "mtpp.experiments.sweeping": "mtpp.experiments.sweep.driver",
    "mtpp.experiments.tables": "mtpp.analysis.tables",
    "mtpp.experiments.vetting": "mtpp.experiments.sweep.validation",
    "mtpp.feasibility": "mtpp.plan.feasibility",
    "mtpp.fleet": "mtpp.problem.fleet",
    "mtpp.formats.amounts": "mtpp.formats.tables.amounts",
    "mtpp.formats.delimited": "mtpp.formats.tables.delimited",
    "mtpp.formats.goods": "mtpp.formats.tables.offers",
    "mtpp.formats.places": "mtpp.formats.tables.travel",
    "mtpp.formats.sections": "mtpp.formats.benchmark_files.sections",
    "mtpp.formats.sheets": "mtpp.formats.tables.sheets",
    "mtpp.formats.tables": "mtpp.formats.tables.reader",
    "mtpp.formats.tpplib_writing": "mtpp.formats.benchmark_files.tpplib_writing",
    "mtpp.formats.tsplib": "mtpp.formats.benchmark_files.tsplib",
    "mtpp.formats.tsplib:VEHICLES_IN_TEXT": "mtpp.formats.benchmark_files.conventions:VEHICLES_IN_TEXT",
    "mtpp.formats.weights": "mtpp.formats.benchmark_files.weights",
    "mtpp.formats.workbooks": "mtpp.formats.tables.workbooks",
    "mtpp.formats.amounts:CURRENCY": "mtpp.formats.tables.notation:CURRENCY",
    "mtpp.formats.amounts:CURRENCY_NAMES": "mtpp.formats.tables.notation:CURRENCY_NAMES",
    "mtpp.formats.amounts:AMOUNT": "mtpp.formats.tables.notation:AMOUNT",
    "mtpp.formats.amounts:PLAIN": "mtpp.formats.tables.notation:PLAIN",
    "mtpp.formats.amounts:OTHER_MARK": "mtpp.formats.tables.notation:OTHER_MARK",
    "mtpp.formats.amounts:DIGITS": "mtpp.formats.tables.notation:DIGITS",
    "mtpp.formats.amounts:TOTALS": "mtpp.formats.tables.words:TOTALS",
    "mtpp.formats.sheets:Cell": "mtpp.formats.tables.cells:Cell",
    "mtpp.formats.sheets:INVISIBLE": "mtpp.formats.tables.cells:INVISIBLE",
    "mtpp.formats.sheets:Table": "mtpp.formats.tables.cells:Table",
    "mtpp.formats.sheets:tidy": "mtpp.formats.tables.cells:tidy",
    "mtpp.formats.sheets:as_labels": "mtpp.formats.tables.cells:as_labels",
    "mtpp.formats.tables:TABLES_FORMAT": "mtpp.formats.tables.fleets:TABLES_FORMAT",
    "mtpp.formats.tables:TEXT_EXTENSIONS": "mtpp.formats.tables.sources:TEXT_EXTENSIONS",
    "mtpp.formats.tables:write_workbook": "mtpp.formats.tables.writer:write_workbook",
    "mtpp.formats.tables:write_folder": "mtpp.formats.tables.writer:write_folder",
    "mtpp.formats.tables:check_names": "mtpp.formats.tables.writer:check_names",
    "mtpp.formats.workbooks:UNCALCULATED": "mtpp.formats.tables.cell_formats:UNCALCULATED",
    "mtpp.front": "mtpp.solving.front",
    "mtpp.generators": "mtpp.problem.generators",
    "mtpp.graphs": "mtpp.problem.graphs",
    "mtpp.instance": "mtpp.problem.instance",
    "mtpp.jit": "mtpp._numba.jit",
    "mtpp.labelled": "mtpp.formats.tables.arguments",
    "mtpp.limits": "mtpp.problem.limits",
    "mtpp.notebook": "mtpp.experiments.notebook",
    "mtpp.progress": "mtpp.solving.progress",
    "mtpp.purchasing": "mtpp.plan.purchasing",
    "mtpp.recipe": "mtpp.solving.chains",
    "mtpp.registry": "mtpp.solving.registry",
    "mtpp.result": "mtpp.solving.result",
    "mtpp.routes": "mtpp.plan.routes",
    "mtpp.run": "mtpp.solving.run",
    "mtpp.sequencing": "mtpp.problem.jobs",
    "mtpp.solution": "mtpp.plan.solution",
    "mtpp.solving": "mtpp.solving.runner",
    "mtpp.tradeoff": "mtpp.experiments.pareto",
    "mtpp.validation": "mtpp.problem.validation",
    "heuristics.shared.plan:Plan": "heuristics.classic.steps.tour:Tour",
    "heuristics.ramesh:lexicographic": "heuristics.small_exact.lexicographic:lexicographic",
    "mtpp.experiments.outcome:read_table": "mtpp.experiments.sweep.csv_files:read_table",
    "mtpp.experiments.running:Harvest": "mtpp.experiments.sweep.running:RunOutput",
    "mtpp.experiments.vetting:Vetter": "mtpp.experiments.sweep.validation:Validator",
    "heuristics.compiled.choosing:replenish": "heuristics.engine.selection:add_markets",
    "heuristics.compiled.descent:Bench": "heuristics.engine.descent:Workspace",
    "heuristics.compiled.descent:cost_held": "heuristics.engine.descent:evaluate_held",
    "heuristics.compiled.descent:mend": "heuristics.engine.descent:reduce_violations",
    "heuristics.compiled.descent:nudge_held": "heuristics.engine.descent:perturb_held",
    "heuristics.compiled.descent:thin": "heuristics.engine.descent:prune_held",
    "heuristics.compiled.draft:Draft": "heuristics.engine.state:State",
    "heuristics.compiled.draft:empty_draft": "heuristics.engine.state:empty_state",
    "heuristics.compiled.draft:appraise": "heuristics.engine.state:evaluate",
    "heuristics.compiled.draft:fined_value": "heuristics.engine.state:penalised_value",
    "heuristics.compiled.draft:money": "heuristics.engine.state:purchase_term",
    "heuristics.compiled.draft:weigh_markets": "heuristics.engine.state:estimate_loads",
    "heuristics.compiled.flow:keep_tolls": "heuristics.engine.flow:keep_duals",
    "heuristics.compiled.kernels:Function": "mtpp._numba.jit:Function",
    "heuristics.compiled.tour:cheapest_slot": "heuristics.engine.insertion:cheapest_slot",
    "heuristics.compiled.tour:shortcut": "heuristics.engine.insertion:shortcut",
    "heuristics.compiled.tour:split_routes": "heuristics.engine.conversion:split_routes",
    "heuristics.compiled.ledger:Ledger": "heuristics.engine.purchases:Purchases",
    "heuristics.compiled.ledger:empty_ledger": "heuristics.engine.purchases:empty_purchases",
    "heuristics.compiled.ledger:survey": "heuristics.engine.purchases:estimate_gains",
}


def moved_name(module: str, name: str) -> Any:
    """Return what `module.name` was in an earlier release, or a submodule that is not yet imported."""
    if place := MOVED.get(f"{module}:{name}"):
        home, _, new_name = place.partition(":")
        return getattr(importlib.import_module(home), new_name)
    if f"{module}.{name}" in MOVED or _is_submodule(module, name):
        return importlib.import_module(f"{module}.{name}")
    if module in MOVED and not name.startswith("__"):
        return getattr(importlib.import_module(MOVED[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _is_submodule(module: str, name: str) -> bool:
    is_package = "__path__" in getattr(sys.modules.get(module), "__dict__", ())
    return is_package and name.isidentifier() and name[0] != "_" and bool(find_spec(f"{module}.{name}"))


class _OldModule(ModuleType):
    """An old path. Its names are read from, and written to, the module that holds them now."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            public = [known for known in dir(self) if not known.startswith("_")]
            return getattr(importlib.import_module(MOVED[self.__name__]), name, public)
        return moved_name(self.__name__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, ModuleType):
            super().__setattr__(name, value)
        else:
            setattr(importlib.import_module(MOVED[self.__name__]), name, value)

    def __dir__(self) -> list[str]:
        renamed = [old.partition(":")[2] for old in MOVED if old.startswith(f"{self.__name__}:")]
        return [*dir(importlib.import_module(MOVED[self.__name__])), *renamed]


class _WithOldNames(SourceFileLoader):
    """Loads a module that stayed in place, and lets it serve the names that left it and its submodules."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(moved_name, module.__name__)
        super().exec_module(module)


class _OldPaths(MetaPathFinder, Loader):
    """Makes a module for each old path that no file answers to."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if not name.startswith(("mtpp.", "heuristics.")):
            return None
        spec = PathFinder.find_spec(name, path)
        # A folder that holds only a stale __pycache__ has no origin.
        if spec is None or spec.origin is None:
            is_package = any(old.startswith(f"{name}.") for old in MOVED)
            return ModuleSpec(name, self, is_package=is_package) if name in MOVED else None
        has_old_names = name in MOVED or any(old.startswith(f"{name}:") for old in MOVED)
        if not isinstance(spec.loader, SourceFileLoader) or not (
            has_old_names or spec.submodule_search_locations
        ):
            return None
        spec.loader = _WithOldNames(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name, importlib.import_module(MOVED[spec.name]).__doc__)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if not any(old.startswith((f"{name}.", f"{name}:")) for old in MOVED):
            sys.modules[name] = importlib.import_module(MOVED[name])  # it moved whole, so it serves itself


sys.meta_path.insert(0, _OldPaths())
