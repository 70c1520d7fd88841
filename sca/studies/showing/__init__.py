"""What a study shows: its findings in words, its figures and its page."""
