"""The command line, which only parses options and prints results.

Read `main.py` first, and then a small command such as `tiles.py`. Each command is one module:

- its docstring is its text in `--help`;
- `configure(parser)` adds its options;
- `execute(arguments)` calls a public function of gridca, and returns an `Answer` to print.

The other modules are shared. `options.py` and `pasting.py` serve the parsing, and `printing.py`,
`answers.py` and `progress.py` serve the output. Every command's module is imported at each start,
so none may import a heavy library at its top.
"""
