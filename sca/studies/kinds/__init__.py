"""Each kind of study: the runs that it plans, and the tables that it makes of them."""
