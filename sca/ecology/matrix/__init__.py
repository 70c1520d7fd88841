"""Leslie matrices, and thinning a stock whose growth depends on its biomass."""
