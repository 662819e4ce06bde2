"""From a user's file to samples, one way through; `samples.py` is that way.

    unpack ─► recognise ─► formats/ give a typed table ─► long ─► roles ─► refusals ─► samples

A format says only what the file declares. Every guess at what a row or column means is a
`Decision` made in `roles`, from which the line, the warnings and the study file are written.
"""
