"""The Ray side: starting or joining a cluster, its actors, and its Jobs server."""
