"""Makes `python -m gridca` the same as the command `gridca`."""

from gridca.cli.main import main

main()
