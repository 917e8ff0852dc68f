"""From paths and URLs to bytes."""
