"""What a system is made of, before anything runs."""
