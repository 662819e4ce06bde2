"""The `osil` command.

In: a command line. Out: calls of the packages below or a run of the workflow, a few printed lines,
and for `osil bundle` a zip file. Start at `main`.
"""
