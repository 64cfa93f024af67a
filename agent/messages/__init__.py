"""What crosses between the programs. Nothing here needs numpy."""
