"""The notices that may mean a wrong answer, as against those that say how sound input was read."""

from sca.inputs.checks.advice import Gaps
from sca.inputs.checks.recording import counted_twice
from sca.inputs.checks.sizes import odd_sizes
from sca.inputs.checks.slips import find_slips
from sca.inputs.checks.tags import tag_doubts


def doubts(gaps: Gaps) -> list[str]:
    settings, tables = gaps.settings, gaps.tables
    found = gaps.standing(weighed=gaps.killers)
    found += gaps.of_catches(gaps.catch.loc[gaps.catch["catch"].isna(), "year"])
    found += [slip.notice for slip in find_slips(settings, tables)]
    found += odd_sizes(settings, tables) + counted_twice(settings, tables)
    found += tag_doubts(settings, tables, gaps.parameters)
    return list(dict.fromkeys(found))
