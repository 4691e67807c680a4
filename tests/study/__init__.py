"""The simulation study behind docs/accuracy.md. Run it with `./dev study`."""
