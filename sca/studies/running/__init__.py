"""Running many fits: on this computer's cores, or on a cluster."""
