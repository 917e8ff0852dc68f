"""Which period it has: candidates with fitted shapes, ranked by marginal likelihood."""
