"""Age-length keys, and raising the aged fish to all that were measured."""
