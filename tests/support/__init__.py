"""What the Python tests share: server processes and certificates."""
