"""Fill in the keys of a study that the user did not give.

In: a parsed table and the user's keys. Out: a `Plan`, which is the complete study with a reason for
each inferred key: the layout, the kind, the columns' roles and the treatment.
"""
