"""Lab Streaming Layer: finding the EEG, pulling it, and publishing what we make of it."""
