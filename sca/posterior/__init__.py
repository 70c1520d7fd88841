"""From a model's specification to its log density: arrays, priors, transforms and compiling."""
