"""The figures and pages of projections and equilibrium reference points."""
