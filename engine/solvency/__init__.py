"""From the valuations to provisions, the SCR, the MCR and own funds."""
