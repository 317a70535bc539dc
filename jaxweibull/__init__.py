"""Weibull life data in JAX: Lindley's approximation beside the exact posterior.

Each name is imported when first used, so that `import jaxweibull` does not load JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from jaxweibull.analysis.censoring import censor
    from jaxweibull.analysis.comparison import compare
    from jaxweibull.analysis.concentration import inequality, lorenz
    from jaxweibull.analysis.family_ranking import FamilyRanking, rank_families
    from jaxweibull.analysis.fitting import Fit, fit
    from jaxweibull.analysis.posteriors import Posterior, posterior
    from jaxweibull.analysis.prediction.table import predict
    from jaxweibull.analysis.risks import bayes_risk, exact_risk
    from jaxweibull.data import datasets
    from jaxweibull.data.lifedata import LifeData
    from jaxweibull.data.reading import read
    from jaxweibull.errors import InputError, NoEstimateError, UnreliableWarning
    from jaxweibull.inference import core
    from jaxweibull.model.designs.design import Design
    from jaxweibull.model.families.family import Family
    from jaxweibull.model.priors.prior import gamma_prior
    from jaxweibull.papers.reproduction import reproduce
    from jaxweibull.planning.evaluation import evaluate_schemes
    from jaxweibull.planning.ranking import rank_schemes
    from jaxweibull.planning.search import best_scheme
    from jaxweibull.report import plot
    from jaxweibull.report.checking.check import check
    from jaxweibull.report.paper.writing import write_paper
    from jaxweibull.studies.result import StudyResult
    from jaxweibull.studies.running import simulate
    from jaxweibull.studies.storage.folder import load
    from jaxweibull.studies.study import Study
    from jaxweibull.tables import table

# The module that defines each public name.
_HOMES = {
    "Design": "model.designs.design",
    "Family": "model.families.catalogue",
    "FamilyRanking": "analysis.family_ranking",
    "Fit": "analysis.fitting",
    "InputError": "errors",
    "LifeData": "data.lifedata",
    "NoEstimateError": "errors",
    "Posterior": "analysis.posteriors",
    "Study": "studies.study",
    "StudyResult": "studies.result",
    "UnreliableWarning": "errors",
    "bayes_risk": "analysis.risks",
    "best_scheme": "planning.search",
    "censor": "analysis.censoring",
    "check": "report.checking.check",
    "compare": "analysis.comparison",
    "evaluate_schemes": "planning.evaluation",
    "exact_risk": "analysis.risks",
    "fit": "analysis.fitting",
    "gamma_prior": "model.priors.prior",
    "inequality": "analysis.concentration",
    "load": "studies.storage.folder",
    "lorenz": "analysis.concentration",
    "posterior": "analysis.posteriors",
    "predict": "analysis.prediction.table",
    "rank_families": "analysis.family_ranking",
    "rank_schemes": "planning.ranking",
    "read": "data.reading",
    "reproduce": "papers.reproduction",
    "simulate": "studies.running",
    "table": "tables",
    "write_paper": "report.paper.writing",
}
_MODULES = {"core": "inference.core", "datasets": "data.datasets", "plot": "report.plot"}

__all__ = [
    "Design",
    "Family",
    "FamilyRanking",
    "Fit",
    "InputError",
    "LifeData",
    "NoEstimateError",
    "Posterior",
    "Study",
    "StudyResult",
    "UnreliableWarning",
    "bayes_risk",
    "best_scheme",
    "censor",
    "check",
    "compare",
    "core",
    "datasets",
    "evaluate_schemes",
    "exact_risk",
    "fit",
    "gamma_prior",
    "inequality",
    "load",
    "lorenz",
    "plot",
    "posterior",
    "predict",
    "rank_families",
    "rank_schemes",
    "read",
    "reproduce",
    "simulate",
    "table",
    "write_paper",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
