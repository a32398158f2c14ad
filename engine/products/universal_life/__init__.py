"""Universal life (Kuzminskaya 2017, §2.1). docs/universal-life.md has the rules."""
