"""What users get back: envelopes, bands, summaries and simulated powers."""
