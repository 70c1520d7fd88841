"""From a checked model to its posterior: priors, the mode, NUTS and the stored fit."""
