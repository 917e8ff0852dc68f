"""What a survey can tell about its stars' errors that no single curve can."""
