"""From input files to whole objects."""
