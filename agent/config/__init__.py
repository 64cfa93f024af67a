"""The config file: its declaration, its checks, and what it makes."""
