"""Reading light curves from files and tables."""
