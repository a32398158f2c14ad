"""One JSON file for each version of the taxonomy. NOTICE.md has their source and licence."""
