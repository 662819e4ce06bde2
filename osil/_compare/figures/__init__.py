"""The comparison's figures, one to a file."""
