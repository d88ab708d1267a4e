"""Arrays in, predictions and their standard deviations out. Nothing here knows a study."""
