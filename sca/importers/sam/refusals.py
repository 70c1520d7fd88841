"""The entries of model.cfg that switch on a model which cannot be imported."""

from collections.abc import Iterator
from itertools import chain

from sca.errors import InputError
from sca.importers.sam.config_file import Config
from sca.importers.stream import as_number

TRANSLATED = (
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow"),
    *("keyVarF", "keyVarLogN", "keyVarObs", "obsCorStruct", "keyCorObs", "predVarObsLink"),
    *("stockRecruitmentModelCode", "constRecBreaks", "noScaledYears", "keyScaledYears"),
    *("keyParScaledYA", "fbarRange", "keyBiomassTreat", "obsLikelihoodFlag", "fixVarToWeight"),
)
# These act only in simulations, or under an option that is refused.
WITHOUT_EFFECT = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
    *("seasonFirstYear", "seasonFixedEffect", "simFlag", "resFlag"),
)
# What each switches on, unless all its values are 0.
SWITCHES = {
    "fracMixF": "heavy tails in the steps of F",
    "fracMixN": "heavy tails in recruitment or survival",
    "fracMixObs": "heavy tails in the observations",
    "stockWeightModel": "stock weights as a random process",
    "catchWeightModel": "catch weights as a random process",
    "matureModel": "maturity as a random process",
    "mortalityModel": "M as an observed random process",
    "logNMeanAssumption": "a mean or mode of the numbers in place of their median",
    "initState": "estimated means for the first year's states",
    "recruitmentAutocorrelation": "autocorrelation about the recruitment model",
}
# What each switches on, if it holds any key.
KEYS = {
    "keyXtraSd": "extra SDs for chosen observations",
    "keyVarLogP": "indices of spawning components",
    "keyLogFmu": "a mean that F returns to",
    "keyLogFrho": "F as an autoregressive process",
    "keyLogFseason": "F by season",
}
WHOLE_YEAR = {"seasonTimes": [0, 1], "isFishingSeason": [1]}
RECRUITMENT_CODES = (0, 1, 2, 3, 62)
_CURVES = {61: "a hockey stick", 63: "a smooth hockey stick", 66: "Shepherd's curve"}


def unknown_entries(config: Config) -> list[str]:
    known = (*TRANSLATED, *WITHOUT_EFFECT, *SWITCHES, *KEYS, *WHOLE_YEAR)
    return [name for name in config.entries if name not in known]


def check(config: Config) -> None:
    """Name everything that stands in the way at once."""
    problems = [
        config.problem(name, f"asks for {what}, which cannot be imported. {fix}")
        for name, what, fix in _refused(config)
    ]
    for name in unknown_entries(config):
        # A key of 0 names a parameter, whereas a switch of 0 is off.
        words = config.words(name)
        is_off = name[:3] != "key" and all(as_number(word) == 0 for word in words)
        if _has_key(words) and not is_off:
            fix = "is not known, and may change the model. Correct its name, or remove it."
            problems.append(config.problem(name, fix))
    if problems:
        raise InputError(problems)


def _has_key(words: list[str]) -> bool:
    """A word that is no number counts, unless it is NA."""
    return any(word != "NA" and (as_number(word) or 0) >= 0 for word in words)


def _refused(config: Config) -> Iterator[tuple[str, str, str]]:
    """The entry, what it asks for, and the way to do without that."""
    for name, what in SWITCHES.items():
        if any(as_number(word) != 0 for word in config.words(name)):
            yield name, what, "Set it to 0 to do without."
    for name, what in KEYS.items():
        if _has_key(config.words(name)):
            yield name, what, "Remove its values to do without."
    for name, usual in WHOLE_YEAR.items():
        if config.words(name) and config.numbers(name) != usual:
            yield name, "fishing seasons", "Remove the entry to fish all year."
    if others := [word for word in config.words("obsLikelihoodFlag") if word != "LN"]:
        yield "obsLikelihoodFlag", f'the likelihood "{others[0][:30]}"', 'Use "LN" for all fleets.'
    if "keyLogFsta" in config.entries:
        later_rows = list(config.entries["keyLogFsta"].rows.values())[1:]
        if any(as_number(word) is not None and _has_key([word]) for word in chain(*later_rows)):
            yield "keyLogFsta", "several catch fleets", "Sum their catches into one fleet."
    flags = config.numbers("corFlag")
    if flags and flags[0] not in (0, 1, 2, 4):
        what = "a separable model of F (3)" if flags[0] == 3 else f"code {flags[0]:g}"
        yield "corFlag", what, "Use 0, 1, 2 or 4."
    if (code := config.integer("stockRecruitmentModelCode")) not in RECRUITMENT_CODES:
        what = f"{_CURVES.get(code, 'a recruitment model')} (code {code})"
        yield "stockRecruitmentModelCode", what, "Use 0, 1, 2, 3 or 62."
