"""Makes the corpus and fits the product's models on it. `python -m fitting --help` says how."""
