"""What single kinds of task need: their events, and what stands in for EMG."""
