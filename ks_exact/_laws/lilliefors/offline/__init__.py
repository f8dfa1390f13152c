"""What computes, fits and checks the tables. No test or distribution imports it."""
