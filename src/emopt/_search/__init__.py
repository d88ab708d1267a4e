"""What to try next: the study, and the searches that are written in Python."""
