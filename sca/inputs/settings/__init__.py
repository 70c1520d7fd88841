"""The keys of a model file and the values that each may take."""

from sca.inputs.settings.fleets import (
    AgeingError,
    Discards,
    Fishery,
    Fleet,
    Selectivity,
    Survey,
)
from sca.inputs.settings.stock import Stock, StockRecruit
from sca.inputs.settings.values import (
    Bins,
    LengthWeight,
    MaturityOgive,
    Measure,
    NonNegative,
    Positive,
    Section,
    Sex,
    Share,
    Span,
    either,
    long_form,
)
from sca.inputs.settings.whole import FleetCurve, Settings, Units

__all__ = [
    "AgeingError",
    "Bins",
    "Discards",
    "Fishery",
    "Fleet",
    "FleetCurve",
    "LengthWeight",
    "MaturityOgive",
    "Measure",
    "NonNegative",
    "Positive",
    "Section",
    "Selectivity",
    "Settings",
    "Sex",
    "Share",
    "Span",
    "Stock",
    "StockRecruit",
    "Survey",
    "Units",
    "either",
    "long_form",
]
