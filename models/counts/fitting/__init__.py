"""What the count models share: their design, families and likelihood."""
