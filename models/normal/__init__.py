"""All that is known of the sound asset: its baselines, regimes and operating conditions."""
