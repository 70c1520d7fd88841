"""Reports that several tests read."""

import pytest
import stocks

import sca

ODD_TITLE = "<script>alert(1)</script> costs $5 and $6 & \\frac{ \x07"
ODD_FISHERY = '=1+1 "<b>$x^$'
ODD_SURVEY = "_s<img src=x>{point}"


@pytest.fixture(scope="session")
def odd_fit(small):
    """The small stock, under names that are markup, formulae and mathematics elsewhere."""
    settings, _ = stocks.small_design()
    settings |= {"title": ODD_TITLE, "note": "=SUM(A1) </p><i>", "simulated": True}
    settings["fisheries"] = {ODD_FISHERY: settings["fisheries"]["trawl"]}
    settings["surveys"] = {ODD_SURVEY: settings["surveys"]["spring"]}
    names = {"fleet": {"trawl": ODD_FISHERY, "spring": ODD_SURVEY}}
    tables = {name: table.replace(names) for name, table in small.tables.items() if len(table)}
    return sca.fit(sca.load(settings, tables), "map", progress=False)


@pytest.fixture(scope="session")
def odd_folder(odd_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    odd_fit.report(folder, figures="svg", excel=True, word=True)
    return folder


@pytest.fixture(scope="session")
def small_folder(small_nuts, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "small"
    small_nuts.save(folder)
    return folder
