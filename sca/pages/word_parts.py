"""What python-docx has no calls for: fields, links, borders and shading."""

from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph


def element(tag: str, *children: Any, **attributes: object) -> Any:
    made = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(own) for key, own in attributes.items()})
    made.extend(children)
    return made


def border(side: str, colour: str, eighths: int = 4, space: int = 0) -> Any:
    """Word measures a line in eighths of a point."""
    return element(side, val="single", sz=eighths, space=space, color=colour)


def shading(colour: str) -> Any:
    return element("shd", val="clear", color="auto", fill=colour)


def add_field(paragraph: Paragraph, code: str, value: object) -> None:
    """A field that Word keeps up to date, showing `value` until it does."""
    instruction = element("instrText")
    instruction.text = f" {code} "
    instruction.set(qn("xml:space"), "preserve")
    paragraph.add_run()._r.append(element("fldChar", fldCharType="begin"))
    paragraph.add_run()._r.append(instruction)
    paragraph.add_run()._r.append(element("fldChar", fldCharType="separate"))
    paragraph.add_run(str(value))
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def add_bookmark(paragraph: Paragraph, number: int) -> None:
    paragraph._p.append(element("bookmarkStart", id=number, name=f"section_{number}"))
    paragraph._p.append(element("bookmarkEnd", id=number))


def add_link(paragraph: Paragraph, text: str, number: int) -> None:
    """To the bookmark of that number."""
    run = paragraph.add_run(text)
    run.underline = True
    paragraph._p.append(element("hyperlink", run._r, anchor=f"section_{number}"))
