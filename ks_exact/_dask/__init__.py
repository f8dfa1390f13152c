"""Statistics of samples that are held in chunks, and are too large to bring together.

Birnbaum's bound works on counts as well as on sorted values. So count the values in
narrow cells, and look again only at the cells that may hold the largest deviation.
"""
