"""What is reported about the period that was chosen."""
