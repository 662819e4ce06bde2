"""From a file and the user's keys to the complete study; and from that study to the samples.

    inputs ─► layouts/ ─► roles (rules, on a profile) ─► kinds ─► treatment, choices ─► infer

A file is read in one of two ways. For `infer`, the rules act on whatever the keys leave open, and
their decisions become keys. With the complete study, `read_samples` only applies the keys, and the
rules at most warn.
"""
