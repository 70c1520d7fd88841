"""Sizes beyond which input is refused at once. Each lies well above real use."""

MAX_YEARS = 500
MAX_AGES = 200
MAX_BINS = 500
MAX_FLEETS = 50
MAX_CELLS = 20_000_000  # years x sexes x ages x bins x fleets, the model's largest array
MAX_PARAMETERS = 10_000  # the Hessian is dense
MAX_MODEL_FILE_BYTES = 1_000_000
MAX_TABLE_BYTES = 200_000_000
