"""An agency's own sheets, turned into the usual tables while a model is loaded."""
