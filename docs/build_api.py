"""Write the API reference from the docstrings: ``python docs/build_api.py FOLDER``."""

import sys
import warnings
from pathlib import Path

import pdoc

import mtpp

MODULES = (
    "mtpp",
    "mtpp.analysis",
    "mtpp.exact.model_comparison",
    "mtpp.experiments.comparison",
    "mtpp.experiments.notebook",
    "mtpp.experiments.sweep.outcome",
    "mtpp.experiments.sweep.report",
    "mtpp.formats",
    "mtpp.formulation",
    "mtpp.plan.solution",
    "mtpp.plots",
    "mtpp.problem.jobs",
    "mtpp.problem.places",
    "mtpp.solvers",
    "mtpp.solving.front",
    "heuristics.engine.driver",
    "heuristics.engine.plan",
)

if __name__ == "__main__":
    # pdoc does not see the names that mtpp loads on first use.
    vars(mtpp).update({name: getattr(mtpp, name) for name in mtpp.__all__})
    # It only warns of a module or a name that it cannot find.
    warnings.filterwarnings("error", category=UserWarning, module="pdoc")
    pdoc.render.configure(docformat="numpy", footer_text=f"mtpp {mtpp.__version__}")
    pdoc.pdoc(*MODULES, output_directory=Path(sys.argv[1]))
