"""Reading light curves. ``reader`` takes an input through these folders, in order:

files      paths and URLs to bytes
formats    bytes to a ``table`` of named columns
columns    a role for each column, by the options, the ``archives`` and general rules
objects    rows in one ``schema``, and a curve for each object

``limits`` says how much input is too much.
"""
