"""A bias ramp makes up for the shrinking of deviations at a joint mode, and belongs only there."""

from dataclasses import replace

from sca.inputs.model import Model

NOTE = (
    "recruitment.bias_ramp was left out, and bias_correction set to 1. The ramp makes up for the "
    "way that a joint mode shrinks poorly known deviations. Here their uncertainty is integrated "
    "over, so each needs the full correction, as in Stock Synthesis's MCMC."
)


def without_ramp(model: Model) -> tuple[Model, list[str]]:
    """The model for NUTS or Laplace's method, with a note if it is not the one given."""
    curve = model.settings.recruitment
    if curve is None or curve.bias_ramp is None:
        return model, []
    changes = {"recruitment.bias_ramp": None, "recruitment.bias_correction": 1.0}
    return replace(model, spec=model.with_settings(changes).spec), [NOTE]
