"""What a fit, a projection or a comparison shows."""
