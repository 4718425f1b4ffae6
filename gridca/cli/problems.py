"""List every form of a problem's name, or print one entry as a problem file to start from."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer

# The forms of a name that are not in the catalogue, and so have no problem file to print.
_OTHER_FORMS = {
    "turing:1RB1LB_1LA1RZ": (
        "the problem L_M of a Turing machine, in busy-beaver notation or a file"
    ),
    "PATH.toml": "a problem file; `gridca problems mis` prints one to start from",
    "PATH.lcl, PATH.txt": "another tool's file, with an allowed neighbourhood or pair on each line",
    "PATH.re": "a problem in the Round Eliminator's syntax, of degree 4, or 2 on cycles",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the entry to print")
    options.add_dimension(parser)


def execute(arguments: Arguments) -> Answer:
    if "name" in arguments:
        return _problem_file(arguments)
    return _all_forms()


def _problem_file(arguments: Arguments) -> Answer:
    text = gridca.problem_text(**arguments)
    lines = text.rstrip("\n").split("\n")
    return Answer({"name": arguments["name"], "file": text}, lines)


def _all_forms() -> Answer:
    sections = {"problems": gridca.catalogue(), "other_forms": _OTHER_FORMS}
    data = {}
    lines = []
    for key, entries in sections.items():
        data[key] = [{"name": name, "summary": summary} for name, summary in entries.items()]
        lines += [f"{name:<24} {summary}" for name, summary in entries.items()]
    return Answer(data, lines)
