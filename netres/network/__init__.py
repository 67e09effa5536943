"""The pipe network, its materials, and one reader per file format."""
