"""The families of signal, one to a file."""
