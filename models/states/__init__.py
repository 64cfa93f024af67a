"""Evidence in, healthy, faulty or critical out."""
