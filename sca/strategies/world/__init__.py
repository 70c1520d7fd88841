"""The true stock, and the data that it gives. No procedure may import from here."""
