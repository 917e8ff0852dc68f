"""From bytes, or an object in memory, to a table. Start at ``detect``."""
