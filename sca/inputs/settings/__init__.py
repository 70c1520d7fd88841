"""The keys of a model file and the values that each may take."""

from sca.inputs.settings.curves import Selectivity as Selectivity
from sca.inputs.settings.fleets import Discards as Discards
from sca.inputs.settings.fleets import Fishery as Fishery
from sca.inputs.settings.fleets import Fleet as Fleet
from sca.inputs.settings.fleets import Survey as Survey
from sca.inputs.settings.levels import FLevel as FLevel
from sca.inputs.settings.levels import SsbLevel as SsbLevel
from sca.inputs.settings.records import AgeingError as AgeingError
from sca.inputs.settings.recruitment import StockRecruit as StockRecruit
from sca.inputs.settings.stock import Stock as Stock
from sca.inputs.settings.values import Bins as Bins
from sca.inputs.settings.values import LengthWeight as LengthWeight
from sca.inputs.settings.values import MaturityOgive as MaturityOgive
from sca.inputs.settings.values import Measure as Measure
from sca.inputs.settings.values import NonNegative as NonNegative
from sca.inputs.settings.values import Positive as Positive
from sca.inputs.settings.values import Section as Section
from sca.inputs.settings.values import Sex as Sex
from sca.inputs.settings.values import Share as Share
from sca.inputs.settings.values import Span as Span
from sca.inputs.settings.values import either as either
from sca.inputs.settings.values import long_form as long_form
from sca.inputs.settings.whole import FleetCurve as FleetCurve
from sca.inputs.settings.whole import Settings as Settings
from sca.inputs.settings.whole import Units as Units
