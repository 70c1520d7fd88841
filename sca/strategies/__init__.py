"""Management strategy evaluation: harvest policies tested in closed loop."""
