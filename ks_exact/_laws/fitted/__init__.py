"""The laws of Lilliefors's statistic. `laws` lists them."""
