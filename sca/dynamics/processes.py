"""The state of the stock, and the rates that drive it."""

from typing import NamedTuple

from sca.dynamics.design import Array


class State(NamedTuple):
    """The ages after the first at the start of a year, before recruits join them: sex, age."""

    numbers: Array
    mean_length: Array


class Processes(NamedTuple):
    """Everything that acts in a year. Each array leads with a full year axis."""

    recruitment: Array  # year
    recruit_length: Array  # year
    linf: Array  # year, sex, 1
    k: Array  # year, sex, 1
    natural_mortality: Array  # year, sex, age
    fishing: Array  # year, fishery, sex, age, length: F, of landings and dead discards
    survey_catchability: Array  # year, survey, sex, 1
    survey_selectivity: Array  # year, survey, sex, age, length
    # By year, fishery then discards, sex, age and length: the fish in that fleet's records for each
    # one that its fishery kills. None without discards.
    recorded: Array = None
