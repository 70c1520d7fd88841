"""The kit that documents are made with: rounding, and one outline in each format."""

import html
import re
from math import nan

import docx
import pandas as pd
import pytest
from docx.enum.text import WD_ALIGN_PARAGRAPH

from sca.pages import charts
from sca.pages.page import Page
from sca.pages.style import shorten
from sca.pages.text import interval, intervals
from sca.pages.word import WordDocument

OPTIONS = pd.DataFrame(
    {"Scenario": ["closed", "F35%"], "Catch": ["0", "820 (700 to 960)"], "F": [0, 0.25]}
)


@pytest.mark.parametrize(
    ("ends", "shown"),
    [
        ((818.3, 702.1, 955.4), "820 (700 to 960)"),
        ((1234567, 987654, 1654321), "1,230,000 (990,000 to 1,650,000)"),
        ((0.3512, 0.2871, 0.4312), "0.35 (0.29 to 0.43)"),
        ((818.3, 811.2, 824.9), "818 (811 to 825)"),
        ((818.3, 818.29, 818.31), "818 (818 to 818)"),
        ((3.14, 0.123, 512), "3.1 (0.12 to 510)"),
        ((0.996, 0.31, 3.2), "1.0 (0.31 to 3.2)"),
        ((-0.003, -0.512, 0.377), "0.00 (-0.51 to 0.38)"),
        ((12.3, 0, 45.6), "12 (0 to 46)"),
        ((1250, 1250, 1250), "1,250"),
        ((818.3, nan, nan), "818 (no interval)"),
        ((818.3, 702.1, nan), "818 (at least 702)"),
    ],
)
def test_an_estimate_is_rounded_to_what_its_interval_supports(ends, shown):
    assert interval(dict(zip(("estimate", "lower", "upper"), ends, strict=True))) == shown


def test_a_column_of_intervals_is_blank_where_there_is_no_estimate():
    table = pd.DataFrame({"spr": [0.424, nan], "low": [0.341, nan], "high": [0.523, nan]}, [7, 9])
    texts = intervals(table, ["spr", "low", "high"], "%", 100)
    assert texts.to_dict() == {7: "42% (34 to 52)", 9: ""}


def outline(document):
    document.contents()
    document.section("Advice")
    document.subsection("Options")
    document.table(OPTIONS, "Hidden", folded=True)
    document.table(OPTIONS, "Options")
    document.figure(lambda: charts.panels()[0], "First", height=2.5)
    document.page_break()
    document.aside("Second page")
    document.points([])
    document.code("a = 1")
    document.figure(charts.panels()[0], "Second")
    document.table(OPTIONS[:0], "No rows")
    return document


@pytest.fixture(scope="module")
def word(tmp_path_factory):
    path = tmp_path_factory.mktemp("word") / "outline.docx"
    outline(WordDocument("Title")).write(path)
    return docx.Document(path)


def test_figures_and_tables_have_the_same_numbers_in_word_and_on_the_page(word):
    captions = ["Table 1. Options", "Figure 1. First", "Figure 2. Second", "Table 2. No rows"]
    assert [p.text for p in word.paragraphs if p.style.name == "Caption"] == captions
    fields = [code.split()[:2] for code in word.element.xpath("//w:instrText/text()")]
    assert fields == [["SEQ", caption.split()[0]] for caption in captions]
    page = html.unescape(re.sub(r"<[^>]*>", "", outline(Page("Title")).html()))
    assert re.findall(r"(?:Table|Figure) \d.*", page) == captions


def test_word_repeats_headers_keeps_rows_whole_and_numbers_its_pages(word):
    rows = word.tables[0].rows
    assert [len(row._tr.xpath("w:trPr/w:cantSplit")) for row in rows] == [1, 1, 1]
    assert [len(row._tr.xpath("w:trPr/w:tblHeader")) for row in rows] == [1, 0, 0]
    left, right = WD_ALIGN_PARAGRAPH.LEFT, WD_ALIGN_PARAGRAPH.RIGHT
    assert [cell.paragraphs[0].alignment for cell in rows[2].cells] == [left, right, right]
    assert word.sections[0].footer._element.xpath("//w:instrText/text()") == [" PAGE "]
    starts = [p.text for p in word.paragraphs if p.paragraph_format.page_break_before]
    assert starts == ["Second page"]
    assert word.inline_shapes[0].height.inches == pytest.approx(2.5 * 6 / 6.8, abs=0.01)


def test_a_shortened_figure_keeps_its_margins():
    figure, axes = charts.panels(4, height=2)
    tall, foot = figure.get_figheight(), axes[3].bbox.y0
    shorten(figure, tall - 1)
    assert [ax.bbox.height / figure.dpi for ax in axes] == pytest.approx([1.5] * 4)
    assert axes[3].bbox.y0 == pytest.approx(foot)
