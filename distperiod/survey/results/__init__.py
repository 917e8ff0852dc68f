"""Reading a run that exists, without Ray."""
