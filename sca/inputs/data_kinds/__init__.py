"""The kinds of data that a model is fitted to. A new one is a module here and a line below."""

from sca.forms.registry import Registry
from sca.inputs.data_kinds.age_at_length import AgeAtLength
from sca.inputs.data_kinds.ages import Ages
from sca.inputs.data_kinds.catch import Catch
from sca.inputs.data_kinds.compositions import Compositions
from sca.inputs.data_kinds.index import Index
from sca.inputs.data_kinds.kind import DataKind, Measurements
from sca.inputs.data_kinds.length_at_age import LengthAtAge
from sca.inputs.data_kinds.lengths import Lengths
from sca.inputs.data_kinds.mean_size import MeanSize
from sca.inputs.data_kinds.observed_at_age import ObservedAtAge
from sca.inputs.data_kinds.share_discarded import ShareDiscarded
from sca.inputs.data_kinds.tag_recaptures import TagRecaptures
from sca.inputs.tables.columns import SUPPORTING, Layout

DATA_KINDS = Registry[DataKind](
    Catch(),
    Index(),
    Lengths(),
    Ages(),
    LengthAtAge(),
    AgeAtLength(),
    ObservedAtAge(),
    ShareDiscarded(),
    MeanSize(),
    TagRecaptures(),
)


def measurement_kinds() -> dict[str, Measurements]:
    return {name: kind for name, kind in DATA_KINDS.items() if isinstance(kind, Measurements)}


def composition_kinds() -> dict[str, Compositions]:
    return {name: kind for name, kind in DATA_KINDS.items() if isinstance(kind, Compositions)}


def aged_kinds() -> list[str]:
    """Those whose tables count fish by their recorded age."""
    return [name for name, kind in DATA_KINDS.items() if {"age", "count"} <= {*kind.layout.columns}]


def table_layouts() -> dict[str, Layout]:
    """Every table that a model may have: its data, then those that support them."""
    return {name: kind.layout for name, kind in DATA_KINDS.items()} | SUPPORTING
