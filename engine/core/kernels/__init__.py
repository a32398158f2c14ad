"""What every compiled kernel needs: compilation, vector lanes and threads."""
