"""List every form of a problem's name, or print one entry as a problem file to start from."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments

# These have no file to print.
_OTHER_FORMS = {
    "turing:1RB1LB_1LA1RZ": "the problem L_M of a Turing machine, in busy-beaver notation or a file",
    "PATH.toml": "a problem file; `gridca problems mis` prints one to start from",
    "PATH.lcl, PATH.txt": "another tool's file, with an allowed neighbourhood or pair on each line",
    "PATH.re": "a problem in the Round Eliminator's syntax, of degree 4, or 2 on cycles",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the entry to print")
    options.dimension(parser)


def execute(arguments: Arguments) -> Answer:
    if "name" in arguments:
        text = gridca.problem_text(**arguments)
        return Answer({"name": arguments["name"], "file": text}, text.rstrip("\n").split("\n"))
    entries = gridca.catalogue().items()
    data = {"problems": [{"name": name, "summary": summary} for name, summary in entries]}
    data["other_forms"] = [
        {"name": name, "summary": summary} for name, summary in _OTHER_FORMS.items()
    ]
    return Answer(
        data, [f"{name:<24} {summary}" for name, summary in (*entries, *_OTHER_FORMS.items())]
    )
