"""Hypotheses of density dependence, fitted to a survey at age and ranked."""
