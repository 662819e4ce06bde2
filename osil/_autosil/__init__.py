"""AutoSil: set strays aside, propose partitions, judge them, and place the other points."""
