"""The functions that users call on one curve: their keywords, words and checks."""
