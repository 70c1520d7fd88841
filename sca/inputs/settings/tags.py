"""The keys of `[tags]`."""

from sca.inputs.settings.values import Section


class Tags(Section):
    """How tagged fish are lost and reported."""
