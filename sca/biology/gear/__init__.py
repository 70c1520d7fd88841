"""The selectivity of gill nets and trawls, and catches corrected for it."""
