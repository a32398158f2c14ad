"""Files become checked, frozen objects. The engine's only readers of users' files."""
