"""Questions about a close: its change, one policy's projection, and the studies."""
