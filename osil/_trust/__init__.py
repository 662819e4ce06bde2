"""How far to trust a clustering: the null test, stability and the ceiling on the ASW."""
