"""Small helpers that every layer may import: errors, files, the cache and grid geometry."""
