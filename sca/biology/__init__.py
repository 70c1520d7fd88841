"""From measured fish to growth, maturity, mortality, selectivity and a model's inputs.

Each method takes a DataFrame or a file, and returns a `Result`. `by` names the columns to group
by, `columns` names any that are not found by their usual names, as in `{"length": "FLEN"}`, and
`codes` translates coded cells, as in `{"sex": {1: "male", 2: "female", 9: "unknown"}}`.
"""

from sca.biology.ageing.keys import age_length_key
from sca.biology.fitting import Result
from sca.biology.gear.correction import correct_catch
from sca.biology.gear.gillnets import gillnet_selectivity
from sca.biology.gear.trawls import trawl_retention
from sca.biology.life_history.annuli import back_calculate
from sca.biology.life_history.forecasts import quality_forecast, stock_recruit
from sca.biology.life_history.growth_curves import growth, growth_density
from sca.biology.life_history.ogives import maturity
from sca.biology.life_history.sizes import length_cv, length_weight, psd
from sca.biology.life_history.survival import catch_curve, natural_mortality, split_mortality
from sca.biology.model_inputs.preparation import Prepared, prepare

__all__ = [
    "Prepared",
    "Result",
    "age_length_key",
    "back_calculate",
    "catch_curve",
    "correct_catch",
    "gillnet_selectivity",
    "growth",
    "growth_density",
    "length_cv",
    "length_weight",
    "maturity",
    "natural_mortality",
    "prepare",
    "psd",
    "quality_forecast",
    "split_mortality",
    "stock_recruit",
    "trawl_retention",
]
