"""Compare the methods on one study.

In come the prepared data and AutoSil's answer. Out go each method's clusterings, their scores, how
far to trust k, and comparison.html. What the groups are is left to the study's page.
"""
