"""Brief dips that recur: transits and narrow eclipses."""
