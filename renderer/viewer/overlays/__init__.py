"""What is drawn over the picture, and dragged on it."""
