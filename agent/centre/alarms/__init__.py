"""A record for each alarm, from its start to its close, after ISA-18.2."""
