"""The catch options that a committee chooses among, and their division among parties."""
