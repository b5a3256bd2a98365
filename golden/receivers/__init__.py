"""What joins the blocks into a receiver: the turbo loop, and timing recovery."""
