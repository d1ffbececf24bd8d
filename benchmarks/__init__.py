"""Speed, memory and quality, printed as Markdown tables: `python -m benchmarks [NAME...]`."""
