"""Reading the parameters of tags from an SS3 3.30 control file."""

from sca.importers.draft import Difference
from sca.importers.ss3.control import Control, TagParameters
from sca.importers.ss3.control_lines import label, long_lines
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.parameters import Parameter, without_effect
from sca.importers.ss3.reader import Reader

TAG_LAMBDAS = (15, 16)  # of the shares of the fleets, and of the totals
_AS_BEFORE = -1000  # as a phase. Any lower one gives the number of the line to follow
_OF_GROUPS = {"initial loss": -9.0, "chronic loss": -9.0, "overdispersion": 2.0}  # SS3's defaults
_OF_FLEETS = {"reporting rate": -9.0, "decay in reporting": 0.0}


def _followed(s: Reader, own: list[Parameter], lines: list[Parameter]) -> list[Parameter]:
    """`lines` are those that a mirror's number counts through."""
    found: list[Parameter] = []
    for p in own:
        number = int(_AS_BEFORE - p.phase)
        if number > len(lines) or (number == 0 and not found):
            raise s.error(f"expected the phase of {p} to mirror a line that exists. Correct it.")
        found.append(p if number < 0 else lines[number - 1] if number else found[-1])
    without_effect(*(p for p in own if p.phase <= _AS_BEFORE))
    return found


def _defaults(s: Reader, groups: int, fleets: int) -> list[Parameter]:
    what = "The control file has no parameters for its tags, so they have SS3's defaults."
    effect = "The reporting rate is then 0.0001. State your own under [fixed]."
    s.asides.append(Difference("assumed", what, effect))
    values = [x for x in _OF_GROUPS.values() for _ in range(groups)]
    values += [x for x in _OF_FLEETS.values() for _ in range(fleets)]
    return [Parameter("", s.line, -10, 10, value, 0, 0, 0, -1) for value in values]


def read_tags(s: Reader, data: DataFile, c: Control) -> None:
    is_given = s.switch("tag parameters")
    if data.tags is None:
        if is_given and long_lines(s, "the tag parameters", 0):
            s.note("the tag parameters", "None: there are no tags.")
        return
    groups = len(data.tags.releases)
    if is_given:  # versions differ in whether surveys have lines
        lines = list(long_lines(s, "the tag parameters", 3 * groups + 2))
        c.sections["TG_parm"] = [*lines]
    else:
        lines = _defaults(s, groups, len(data.fleets))
    fleets, odd = divmod(len(lines) - 3 * groups, 2)
    if odd or fleets > len(data.fleets):
        raise s.error(
            f"expected 3 lines for each of {groups} tag group(s) and 2 for each fishing fleet, but "
            f"found {len(lines)}. Look here for a missing or extra line."
        )
    parts, start = [], 0
    for words in (*_OF_GROUPS, *_OF_FLEETS):
        whose, count = ("tag group", groups) if words in _OF_GROUPS else ("fleet", fleets)
        own, start = lines[start : start + count], start + count
        label(own, [f"the {words} of {whose} {k + 1}" for k in range(count)])
        parts.append(_followed(s, own, own if words in _OF_GROUPS else lines))
    c.tags = TagParameters(*parts)
