"""What a model's own recruitment curve is called, wherever it is described."""

from sca.inputs.settings import Settings


def own_curve(settings: Settings) -> str:
    assert settings.recruitment
    form = settings.recruitment.form
    return "the model's constant level" if form == "mean" else f"the model's {form.title()} curve"


def curve_centre(bias_correction: float) -> str:
    """Which recruitment the curve gives, as in "median recruitment"."""
    return {0.0: "median", 1.0: "mean"}.get(bias_correction, "between median and mean")
