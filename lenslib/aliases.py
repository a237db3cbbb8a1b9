"""The import paths of earlier releases, which lead to today's modules.

An old path gives the very same module object as the new one. So pickles that name it load, and
patching a function through either path changes both.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "lenslib.arrays": "lenslib.core.arrays",
    "lenslib.atomic": "lenslib.core.atomic",
    "lenslib.checks": "lenslib.core.checks",
    "lenslib.errors": "lenslib.core.errors",
    "lenslib.limits": "lenslib.core.limits",
    "lenslib.randomness": "lenslib.core.randomness",
    "lenslib.solution": "lenslib.core.solution",
    "lenslib.progress": "lenslib.methods.progress",
    "lenslib.estimate": "lenslib.model.estimate",
    "lenslib.lens": "lenslib.model.lens",
    "lenslib.problem": "lenslib.model.problem",
    "lenslib.rates": "lenslib.model.rates",
    "lenslib.scenario": "lenslib.model.scenario",
    "lenslib.methods.ia": "lenslib.paper.ia",
    "lenslib.mm": "lenslib.paper.mm",
    "lenslib.methods.mrc_ao": "lenslib.paper.mrc_ao",
    "lenslib.pdd_loop": "lenslib.paper.pdd_loop",
    "lenslib.methods.pdd_paper": "lenslib.paper.pdd_paper",
    "lenslib.pdd_reduced": "lenslib.paper.pdd_reduced",
    "lenslib.pdd_steps": "lenslib.paper.pdd_steps",
    "lenslib.quasi_newton": "lenslib.paper.quasi_newton",
    "lenslib.methods.so": "lenslib.paper.so",
    "lenslib.exact": "lenslib.selection.exact",
    "lenslib.tree": "lenslib.selection.tree",
    "lenslib.bound": "lenslib.solver.bound",
    "lenslib.bound.leaf": "lenslib.solver.bound.leaf",
    "lenslib.bound.proof": "lenslib.solver.bound.proof",
    "lenslib.bound.quadratic": "lenslib.solver.bound.quadratic",
    "lenslib.bound.relaxation": "lenslib.solver.bound.relaxation",
    "lenslib.climbing": "lenslib.solver.climbing",
    "lenslib.moves": "lenslib.solver.moves",
    "lenslib.methods.optimal": "lenslib.solver.optimal",
    "lenslib.methods.pdd": "lenslib.solver.pdd",
    "lenslib.phases": "lenslib.solver.phases",
    "lenslib.methods.search": "lenslib.solver.search",
    "lenslib.sweeps.fingerprint": "lenslib.sweeps._digests",
    "lenslib.sweeps.trial": "lenslib.sweeps.resume",
}


class AliasFinder(MetaPathFinder, Loader):
    """Answers the import of an old path with the module that has moved away from it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever sys.modules holds afterwards, not the empty module given here.
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])


# First, or Python would load lenslib.bound.leaf a second time, from its parent's new folder.
sys.meta_path.insert(0, AliasFinder())
