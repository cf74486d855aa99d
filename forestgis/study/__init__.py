"""Many runs at once: comparing methods, tuning them, trade-offs and batches of estates."""
