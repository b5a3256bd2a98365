"""What several cores are built from."""
