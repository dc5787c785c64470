"""What members with one matrix learn from each other."""
