"""An observation in, healthy, faulty or critical out."""
