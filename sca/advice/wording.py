"""Phrases that must read the same wherever they appear."""

from sca.inputs.settings import Settings


def own_curve(settings: Settings) -> str:
    assert settings.recruitment
    form, regimes = settings.recruitment.form, settings.recruitment.regimes
    word = form if form == "survival" else form.title()
    name = "the model's constant level" if form == "mean" else f"the model's {word} curve"
    return f"{name} of the regime since {max(regimes)}" if regimes else name


def unreached(point: str) -> str:
    """Why a point such as `f35` is missing."""
    return f"no F takes SPR down to {point[1:]}%, as too many spawners escape the gear"
