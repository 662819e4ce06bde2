"""The paper's conclusions, in our words, each tested on our results."""
