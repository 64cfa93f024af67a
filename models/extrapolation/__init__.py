"""What several forecasters share: picking the worn stretch, filtering it, and running it on."""
