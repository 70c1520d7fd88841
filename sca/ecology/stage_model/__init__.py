"""The stage model of recruitment, from egg to adult."""
