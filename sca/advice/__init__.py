"""The numbers and tables of status, reference points and projections. `report` shows them."""
