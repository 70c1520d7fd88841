"""A model with its settings, data or years changed, and all else meaning what it did."""
