"""The torus, rules, and the counting of rounds."""
