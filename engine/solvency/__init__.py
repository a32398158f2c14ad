"""From the valued portfolios and the assets to the balance sheet, the SCR and the ratios."""
