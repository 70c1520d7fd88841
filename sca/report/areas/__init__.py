"""The part of a report that shows each area, and the movement between them."""
