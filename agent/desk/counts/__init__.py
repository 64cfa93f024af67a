"""`counts`: compares models of the daily faults in a file."""
