"""A curve to its ``Result``, by either search, and what a result computes on demand."""
