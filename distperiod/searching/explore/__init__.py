"""What a user can ask of a result afterwards. Nothing here is computed until it is asked for."""
