"""Questions about a close that value it several times over. Each has a flow and a report."""
