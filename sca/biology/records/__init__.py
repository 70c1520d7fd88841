"""Reading a table of fish: which column is which, and the groups that the fish fall into."""

from sca.biology.records.fish import Records, length_class, listed
from sca.biology.records.reading import Wide, open_table, read_records

__all__ = ["Records", "Wide", "length_class", "listed", "open_table", "read_records"]
