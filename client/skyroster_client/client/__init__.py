"""`Client`, and its connection to a coordinator."""
