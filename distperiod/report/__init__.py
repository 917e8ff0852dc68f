"""Pictures and the survey report."""
