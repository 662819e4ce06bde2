"""The `osil` command."""
