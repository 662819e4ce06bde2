"""`python -m osil` is the `osil` command."""

from osil._cli.main import main

main()
