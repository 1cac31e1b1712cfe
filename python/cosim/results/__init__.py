"""What a run recorded, and what is made from that."""
