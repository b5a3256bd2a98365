"""What can be learnt of a design beside its error rates."""
