"""The layout of `fit.nc`, its migrations, and the tables that follow from a stored fit."""
