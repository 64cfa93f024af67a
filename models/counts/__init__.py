"""Daily fault counts, after Kim et al. 2018. Only `series` can be imported without scipy."""
