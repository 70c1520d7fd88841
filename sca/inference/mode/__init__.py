"""The posterior mode, and intervals from its curvature."""
