"""From a model file's keys and its tables to a Specification, checking at each step."""

from collections import Counter
from typing import Any

from sca import limits
from sca.errors import InputError, Problems
from sca.forms.registry import load_plugins
from sca.inputs.checks.advice import Gaps
from sca.inputs.checks.computed import check_computed, check_pools
from sca.inputs.checks.doubts import doubts
from sca.inputs.checks.fleets import check_fleets, check_with_tables
from sca.inputs.checks.random_effects import check_effects_with_tables, check_random_effects
from sca.inputs.checks.recording import check_recording, check_recording_with_tables
from sca.inputs.checks.stock import check_biology, check_limits, check_settings
from sca.inputs.checks.tags import check_tags, recaptures_left_out
from sca.inputs.load_tables import load_tables
from sca.inputs.model_file import validate
from sca.inputs.parameters.computed import with_computed
from sca.inputs.parameters.defaults import default_parameters
from sca.inputs.parameters.dispersion import choose_likelihoods, estimated_sds, list_sources
from sca.inputs.parameters.fields import list_fields
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.parameters.relations import relate
from sca.inputs.parameters.stated import apply_stated
from sca.inputs.parameters.tags import tag_parameters
from sca.inputs.parameters.tied import find_ties, in_pairs, without_tied
from sca.inputs.places import names
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.sources import check_weights
from sca.inputs.specification import Specification
from sca.inputs.units import weight_scale


def specify(raw: dict[str, Any], data: Book, file: str, problems: Problems) -> Specification:
    load_plugins()

    def error(key: str, message: str) -> None:
        problems.error(f"{file}, key '{key}'", message)

    # The keys, and each table in itself.
    settings = validate(Settings, raw, problems, file)
    if settings:
        check_limits(settings, error)
        problems.raise_if_any()
        check_settings(settings, error)
        check_fleets(settings, error)
        check_recording(settings, error)
        check_random_effects(settings, error)
        weight_scale(settings.units, problems)
    tables = load_tables(data, settings or _outline(raw), problems)
    problems.raise_if_any()

    # The keys against the tables.
    assert settings is not None
    check_biology(settings, tables, error)
    check_with_tables(settings, tables, error)
    check_recording_with_tables(settings, tables, error)
    check_effects_with_tables(settings, tables, error)
    check_tags(settings, tables, error)
    problems.raise_if_any()

    # The parameters that follow from both, and what the file states of them.
    guesses, fields = Guesses(settings, tables), list_fields(settings, tables)
    defaults = [*default_parameters(settings, guesses, fields), *tag_parameters(settings, tables)]
    sources = list_sources(settings, tables, defaults)
    settings = names.restate_sources(settings, sources)
    settings = names.restate_sds(settings, tables, defaults, sources)
    dispersions = estimated_sds(settings, tables, defaults, sources, error)
    likelihoods, their_parameters = choose_likelihoods(settings, sources, error)
    dispersions += their_parameters
    defaults += [dispersion.parameter for dispersion in dispersions]
    _check_parameters(defaults, file, problems)
    settings = names.restate_relations(settings, [parameter.key for parameter in defaults])
    settings = in_pairs(settings, defaults)
    ties = find_ties(settings, defaults, error)
    defaults = without_tied(defaults, ties)
    related = relate(settings, guesses, fields, defaults, ties, error)
    if related.computed or related.by_year:
        _check_parameters([*related.given, *related.computed], file, problems)
    if settings.has_computed:  # a fault there would leave other tables unmatched
        problems.raise_if_any()
    settings = names.restate_statements(settings, [parameter.key for parameter in related.given])
    given = apply_stated(related.given, settings, problems, file, related.instead())
    check_weights(settings, sources, error)
    problems.raise_if_any()
    parameters = with_computed(given, related.computed)
    check_computed(parameters, related.by_year, problems, file)
    check_pools(settings, parameters, problems, file)
    problems.raise_if_any()

    problems.notices += recaptures_left_out(settings, tables)
    problems.notices += doubts(Gaps(settings, tables, parameters))
    return Specification(
        settings,
        tables,
        parameters,
        tuple(sources),
        likelihoods,
        tuple(dispersions),
        guesses,
        fields,
        ties,
        related.by_year,
    )


def _check_parameters(parameters: list[Parameter], file: str, problems: Problems) -> None:
    if len(parameters) > limits.MAX_PARAMETERS:
        raise InputError(
            f"{file}: {len(parameters):,} parameters are more than the limit of "
            f"{limits.MAX_PARAMETERS:,}. Use fewer fleets, blocks or random walks."
        )
    for key, count in Counter(p.key for p in parameters).items():
        if count > 1:
            problems.error(file, f"two parameters are named {key}. Rename a fleet or a block.")


def _outline(raw: dict[str, Any]) -> Settings | None:
    """The years, ages, bins and fleets of a faulty file, so that its tables can be checked too."""
    # A fixed curve lets a fishery be closed throughout, as the file's own might.
    fishery = {"catch_in": "numbers", "selectivity": "fixed"}
    discards = {"catch_in": "numbers", "fishery": "", "mortality": 1}
    survey, axes = {"index_in": "numbers"}, ("years", "ages", "lengths", "sexes")
    try:
        stock = {key: value for key, value in raw["stock"].items() if key in axes}
        keys = {
            "stock": stock | {"natural_mortality": 1, "weight": 1, "maturity": 1},
            "likelihood": {"labelled_samples": True},  # or the file's own might seem repeated
            "fisheries": dict.fromkeys(raw["fisheries"].keys(), fishery),
            "discards": dict.fromkeys(raw.get("discards", {}).keys(), discards),
            "surveys": dict.fromkeys(raw.get("surveys", {}).keys(), survey),
        }
        outline = Settings.model_validate(keys)
    except (KeyError, AttributeError, TypeError, ValueError):
        return None
    too_large: list[str] = []
    check_limits(outline, lambda key, _: too_large.append(key))
    return None if too_large else outline
