"""The parts of ``benchmark_survey.py``."""
