"""What a parsed table means: its layout, its columns' roles, its kind and its treatment.

    Table ─► layouts/ ─► roles (rules, on a profile) ─► kinds ─► treatment ─► the keys of a study

`rules.py` is the table of rules. `osil report` writes what they decide into a study with
`version: 2`, and such a study is only applied. `samples.py` takes the steps in turn.
"""
