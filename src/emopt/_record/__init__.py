"""What happened: the table of solves, and the journal that stores it."""
