"""The interchangeable parts of a model: selectivity curves, likelihoods and stock-recruit curves.

Each is one entry, with its name, parameters, default priors and function. A function takes its
array module `xp` as an argument, so that a model can be read and checked without loading JAX.
"""
