"""A Word document, in named styles so that it pastes into others."""

import io
from pathlib import Path
from typing import Any

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt
from docx.text.paragraph import Paragraph
from matplotlib.figure import Figure

from sca.files import new_file
from sca.pages.outline import Block, Outline
from sca.pages.style import render
from sca.pages.word_parts import add_bookmark, add_field, add_link
from sca.pages.word_styles import set_up
from sca.pages.word_tables import add_table

WIDEST = 6.0  # inches, at which three figures of one panel fit a page
TALLEST = 8.3  # inches: a page, less a heading and a caption
STYLE_OF = {
    "subsection": "Heading 2",
    "text": "Normal",
    "aside": "Note",
    "flag": "Warning",
    "code": "Code",
}


def _add_caption(document: Document, word: str, block: Block) -> Paragraph:
    """Its number is a field, so that Word renumbers when a group adds a figure of its own."""
    caption = document.add_paragraph(f"{word} ", style="Caption")
    add_field(caption, f"SEQ {word} \\* ARABIC", block["number"])
    caption.add_run(".")
    for run in caption.runs:
        run.bold = True
    caption.add_run(f" {block['text']}")
    return caption


def _add_figure(document: Document, block: Block) -> Paragraph:
    paragraph = document.add_paragraph()
    picture = paragraph.add_run().add_picture(io.BytesIO(block["png"]), Inches(block["width"]))
    picture._inline.docPr.set("descr", block["text"])
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.space_after = Pt(0)
    _add_caption(document, "Figure", block).paragraph_format.space_before = Pt(0)
    return paragraph


class WordDocument(Outline):
    """Takes the same calls as a `Page`. A page holds 9.5 inches, and a table's row takes 0.18."""

    def _picture(self, figure: Figure) -> dict[str, Any]:
        wide, tall = figure.get_size_inches()
        return {
            "png": render(figure, "png", 170),
            "width": min(wide, WIDEST, wide * TALLEST / tall),
        }

    def _shown(self) -> list[Block]:
        """All but folded tables, and those with nothing in them."""
        hidden = [b for b in self.of_kind("table") if b["folded"] or not b["header"]]
        hidden += [block for block in self.of_kind("points") if not block["points"]]
        return [block for block in self.blocks if not any(block is own for own in hidden)]

    def _add_block(self, document: Document, block: Block) -> Paragraph:
        """Returns the block's first paragraph."""
        kind, sections = block["kind"], self.of_kind("section")
        if kind == "figure":
            return _add_figure(document, block)
        if kind == "table":
            caption = _add_caption(document, "Table", block)
            caption.paragraph_format.keep_with_next = True
            add_table(document, block)
            return caption
        if kind == "points":
            items = []
            for lead, rest in block["points"]:
                items.append(document.add_paragraph(style="List Bullet"))
                items[-1].add_run(lead).bold = True
                items[-1].add_run(f" {rest}")
            return items[0]
        if kind == "section":
            heading = document.add_heading(block["text"], 1)
            add_bookmark(heading, [own["anchor"] for own in sections].index(block["anchor"]))
            return heading
        if kind == "contents":
            line = document.add_paragraph("Contents: ", style="Note")
            for i, section in enumerate(sections):
                line.add_run(" \u00b7 " if i else "")
                add_link(line, section["text"], i)
            return line
        return document.add_paragraph(block["text"], style=STYLE_OF[kind])

    def write(self, path: str | Path) -> None:
        document = docx.Document()
        properties = document.core_properties
        properties.title, properties.author, properties.comments = self.title[:255], "", ""
        set_up(document)
        document.add_heading(self.title, 0)
        if self.note:
            document.add_paragraph(self.note, style="Note")
        before = ""
        for block in self._shown():
            if block["kind"] != "page_break":
                first = self._add_block(document, block).paragraph_format
                # A break in a paragraph of its own would leave a blank page after a full one.
                if before == "page_break":
                    first.page_break_before = True
                elif before == "table" and block["kind"] not in ("section", "subsection"):
                    first.space_before = Pt(8)
            before = block["kind"]
        with new_file(path) as draft:
            document.save(str(draft))
