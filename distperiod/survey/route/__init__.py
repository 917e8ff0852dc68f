"""The one route through a run: what to do, and the order of the stages that do it."""
