"""Each kind of proof in a few plain sentences. docs/lower-bounds.md has the proofs themselves.

A sentence may claim only what the checker has confirmed. A step of a proof by cases holds of the patterns that are
left when it is taken, which may be fewer than those of all solutions, so its sentences say which patterns they mean.
"""

from gridca.checkers import arguments
from gridca.checkers.cell_set_arguments import NOWHERE
from gridca.problems.model import Problem

_ANCHORS = "In O(log* n) rounds, the nodes can choose anchors that are spread out evenly."
_WHOLE = "An algorithm must work at every large size, so none is much faster than looking at the whole torus."
ARGUMENTS = {
    "constant": "Every node can give the same output, and no rule is broken. So no node needs to hear from any other.",
    "table": (
        f"{_ANCHORS} A table then gives each node its output from the anchors near it, and no arrangement of anchors "
        "makes the table break a rule."
    ),
    "patchwork": (
        "Twelve labelled patches fit together like tiles, and can fill any large rectangle whatever its neighbours "
        "are. In O(log* n) rounds, the nodes can cut the torus into such rectangles."
    ),
    "no-pattern": (
        "A solution would be made of small patterns that keep the rules and agree where they overlap. Once those that "
        "cannot be part of one are dropped, none is left. So no torus has a solution."
    ),
    "reduction": (
        "Each node can turn the labels near it into a label of another problem, and every solution then becomes a "
        "solution of that one. A fast algorithm for this problem would therefore solve the other just as fast, which "
        "is proved to be impossible."
    ),
    "construction": (
        "The paper gives an O(log* n) algorithm for a colouring; gridca cites that theorem and has not proved it. Each "
        "node can read its output off the colours near it, and gridca has checked that this never breaks a rule."
    ),
}
_IN_A_CASE = (
    "The proof rules out a fast algorithm case by case, each time narrowing down the patterns that it could use, and "
    "one case goes as follows."
)
# The first of these that a proof by cases uses is its main idea.
_MAIN_IDEAS = ("cover", "rigidity", "flux", "components", "congruence", "exclusion")
NO_FASTER = "It takes no less, as no constant labelling works and no complexity lies between O(1) and log* n."
CYCLES = {
    "log-star": (
        "Some run of labels can recur after every large enough distance. The nodes put it at evenly spread anchors, "
        f"which takes O(log* n) rounds, and fill the gaps. {NO_FASTER}"
    ),
    "global": (
        "Every run of labels can recur only in a fixed rhythm, so far-apart nodes must agree on the beat. At "
        "infinitely many lengths there is no solution at all."
    ),
    "unsolvable": "No sequence of allowed runs ever comes back to where it began. So no cycle has a solution.",
}
CITED = "gridca did not compute this verdict. It is a theorem of the paper, whose conditions this problem meets."
UNKNOWN = (
    "gridca found neither a fast algorithm nor a proof that there is none. That says nothing about the class, and no "
    "method can settle every problem on grids. A longer time limit may help."
)
MACHINE_RUNS_ON = (
    "The problem is log-star if the machine ever halts, and global if it does not. gridca has not seen it halt, and "
    "no method can tell that for every machine."
)
NO_SOLUTION_KNOWN = "No solution was found either, so the problem is global if it has one at any size, and unsolvable if not."


def _line(d: int, axis: int) -> str:
    if d == 2:
        return ("column", "row")[axis]
    return f"line in the direction {arguments.axis_name(d, axis)}"


def _patterns(has_exclusions: bool) -> str:
    """Those from which an argument starts."""
    if has_exclusions:
        return "the patterns that are left (the others are shown to occur in no solution)"
    return "the allowed patterns"


def _rigidity(patterns: str, sees_all_labels: bool) -> str:
    label = "label" if sees_all_labels else "label that the proof looks at"
    return (
        f"On {patterns}, the cells can be read in an order in which each {label} is forced by those before it, so "
        "on a large torus, two labellings that are made of these patterns cannot differ in just a few such labels "
        "that lie close together. Changing one ID could change only the outputs near it, and so changes none of those "
        "labels: a fast algorithm would make them the same at every node, which none of these patterns allows."
    )


def _step_in_words(
    problem: Problem, proof: arguments.Cases, step: arguments.Step, patterns: str
) -> str:
    """`patterns` names those that are left when the step is taken."""
    if isinstance(step, arguments.Cover):
        return (
            f"Each step between nodes stands for a move, such as a turn or a flip, and on {patterns}, going round a "
            "square always comes back to the start. A fast algorithm could work out at every node where those moves "
            "have led, but with that added to the labels, too few patterns are left for it to fill a large torus."
        )
    if isinstance(step, arguments.Rigidity):
        return _rigidity(
            patterns, len({cell.channel for cell in proof.cells}) == len(problem.sizes)
        )
    if isinstance(step, arguments.Flux):
        return (
            f"Weights on {patterns} add up to the same total along each {_line(problem.d, step.along)} and the next, "
            "and a fast algorithm can keep that up only if the mean weight is a whole number. Each whole number that "
            "it could be leaves too few patterns for such an algorithm to fill a large torus."
        )
    if isinstance(step, arguments.Components):
        return (
            "A fast algorithm cannot see far, so any two patterns that it ever outputs can be made to occur on one "
            f"line of the torus. Group {patterns} by which of them can share a line: no one group is enough for it "
            "on a large torus."
        )
    return (
        f"Weights on {patterns} show that the number of nodes must be a multiple of some number. A large prime side "
        "does not allow that."
    )


def _cases_in_words(problem: Problem, proof: arguments.Cases) -> str:
    used = arguments.kinds_in(proof)
    idea = next((kind for kind in _MAIN_IDEAS if kind in used), None)
    if idea is None or idea == "exclusion":
        return ARGUMENTS["no-pattern"]
    step = next(step for step in proof.tree.walk() if step.kind == idea)
    if step is not proof.tree:
        return f"{_IN_A_CASE} {_step_in_words(problem, proof, step, 'the patterns that are left')}"
    words = _step_in_words(problem, proof, step, _patterns(bool(proof.exclusions)))
    return f"{words} So no algorithm is much faster than looking at the whole torus."


def in_words(problem: Problem, argument: arguments.Argument, sizes: str | None = None) -> str:
    """The idea of an argument that the checker has confirmed, and found to hold at these `sizes`."""
    if isinstance(argument, arguments.Cases):
        return _cases_in_words(problem, argument)
    if not isinstance(argument, arguments.Strip | arguments.Counting):
        return ARGUMENTS[argument.kind]
    if sizes == NOWHERE:
        return ARGUMENTS["no-pattern"]
    patterns = _patterns(bool(argument.exclusions))
    if isinstance(argument, arguments.Strip):
        words = (
            f"Along one axis, {patterns} can recur only in fixed rhythms, as the squares of a chessboard do. A rhythm "
            "must close up around the torus, and at infinitely many sizes none can."
        )
    else:
        words = (
            f"Weigh {patterns} so that each leaves the same remainder, after division by some number, while around a "
            "torus the weights add up to 0. That works only if the number of nodes is right, and at infinitely many "
            "sizes it is not."
        )
    return f"{words} {_WHOLE}"
