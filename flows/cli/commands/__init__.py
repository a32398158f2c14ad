"""What each command does. `cli` imports a module only when its command runs."""
