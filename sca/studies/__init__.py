"""Many fits of one model: the studies, and the one runner that they share."""
