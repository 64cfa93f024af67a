"""What the count models share: their design, likelihood and choice of lags."""
