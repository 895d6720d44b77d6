"""Transfer functions, state-space models and their structure."""
