"""Phrases that must read the same wherever they appear."""

from sca.inputs.settings import Settings


def own_curve(settings: Settings) -> str:
    assert settings.recruitment
    form = settings.recruitment.form
    return "the model's constant level" if form == "mean" else f"the model's {form.title()} curve"


def unreached(point: str) -> str:
    """Why a point such as `f35` is missing."""
    return f"no F takes SPR down to {point[1:]}%, as too many spawners escape the gear"
