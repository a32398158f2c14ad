"""All actuarial work. The public names are in `lidstone.engine.api`; the rest is private."""
