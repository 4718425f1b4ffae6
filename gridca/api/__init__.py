"""The functions behind the commands. `gridca` itself names the public ones."""
