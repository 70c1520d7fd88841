"""Reference points and projections."""
