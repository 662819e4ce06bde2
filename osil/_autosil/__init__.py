"""AutoSil: vote for a first partition, split it wherever a border is distinct, and grow a tree."""
