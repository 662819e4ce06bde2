"""From a user's file to a typed table, as the file has it.

    unpack ─► recognise ─► formats/ and text/ ─► Table ─► schema

Nothing here asks what a column means. `_meaning` does, and `schema` applies the roles that it or
the user gives.
"""
