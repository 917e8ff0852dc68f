"""The one simulator, for ``simulate``, training, validation and tests. It uses no searching code."""
