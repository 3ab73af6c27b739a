"""What users and relays do in a round. Messages go in and come out; nothing reads a clock."""
