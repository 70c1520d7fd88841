"""The yearly round, from one plan: each stock's assessment, and one document of advice."""
