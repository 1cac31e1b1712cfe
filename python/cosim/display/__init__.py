"""Numbers, units, texts and figures as people are shown them. Every floor above may use these."""
