"""Weibull life data in JAX: Lindley's approximation beside the exact posterior.

Each name is imported when first used, so that `import jaxweibull` does not load JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxweibull.analysis.comparison import compare
    from jaxweibull.analysis.fitting import Fit, fit
    from jaxweibull.analysis.posteriors import Posterior, posterior
    from jaxweibull.data import datasets
    from jaxweibull.data.lifedata import LifeData
    from jaxweibull.data.reading import read
    from jaxweibull.errors import InputError, NoEstimateError, UnreliableWarning
    from jaxweibull.inference import core
    from jaxweibull.model.family import Family
    from jaxweibull.planning.evaluation import evaluate_schemes
    from jaxweibull.planning.ranking import rank_schemes
    from jaxweibull.planning.search import best_scheme
    from jaxweibull.report import plot
    from jaxweibull.simulation.result import StudyResult
    from jaxweibull.simulation.running import simulate
    from jaxweibull.simulation.storage import load
    from jaxweibull.simulation.study import Study
    from jaxweibull.tables import table

_HOMES = {
    "Family": "model.family",
    "Fit": "analysis.fitting",
    "InputError": "errors",
    "LifeData": "data.lifedata",
    "NoEstimateError": "errors",
    "Posterior": "analysis.posteriors",
    "Study": "simulation.study",
    "StudyResult": "simulation.result",
    "UnreliableWarning": "errors",
    "best_scheme": "planning.search",
    "compare": "analysis.comparison",
    "evaluate_schemes": "planning.evaluation",
    "fit": "analysis.fitting",
    "load": "simulation.storage",
    "posterior": "analysis.posteriors",
    "rank_schemes": "planning.ranking",
    "read": "data.reading",
    "simulate": "simulation.running",
    "table": "tables",
}
_MODULES = {"core": "inference.core", "datasets": "data.datasets", "plot": "report.plot"}

__all__ = [
    "Family",
    "Fit",
    "InputError",
    "LifeData",
    "NoEstimateError",
    "Posterior",
    "Study",
    "StudyResult",
    "UnreliableWarning",
    "best_scheme",
    "compare",
    "core",
    "datasets",
    "evaluate_schemes",
    "fit",
    "load",
    "plot",
    "posterior",
    "rank_schemes",
    "read",
    "simulate",
    "table",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
