"""Daily fault counts: from a file for `counts`, and from an asset's own captures in the daemon."""
