"""What nodes listen to: frames, obstacles and the measured state."""
