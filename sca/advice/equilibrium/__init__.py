"""Reference points from yield per recruit and a stock-recruit curve."""
