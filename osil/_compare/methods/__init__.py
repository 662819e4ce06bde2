"""The compared methods and their scoring, shared by the case studies and the simulation."""
