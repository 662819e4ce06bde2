"""From a user's file to samples in rows; `samples.py` takes these steps in turn.

    unpack ─► recognise ─► formats/ give a typed table ─► long ─► roles ─► refusals ─► samples

Several of them guess. `text/` finds the header and each column's type, `long` and `pairs` a
table's layout, and `missing_codes` the codes for gaps; each notes what it took. Only the roles of
rows and columns are recorded as a `Decision`. The kind of data is told in `_prepare/kinds.py`.
"""
