"""Signed commands from the control centre. They are off until the config names a public key."""
