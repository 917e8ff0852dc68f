"""The one simulator, for ``simulate``, training, validation and tests."""
