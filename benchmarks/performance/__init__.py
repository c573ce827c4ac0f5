"""The timings behind the performance page."""
