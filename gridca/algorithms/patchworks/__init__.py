"""The LOCAL algorithm that a patchwork gives. docs/patchworks.md proves it, in the words that are used here."""
