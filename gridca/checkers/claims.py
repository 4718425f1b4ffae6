"""Giving a claim to the checker of its argument."""

from gridca.checkers import arguments
from gridca.checkers.common import Shown, require
from gridca.checkers.patchworks import check_patchwork
from gridca.checkers.cell_set_arguments import check_lower_bound
from gridca.checkers.reductions import check_construction
from gridca.checkers.solutions import check_constant, check_solution
from gridca.checkers.tables import check_table
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance


def check_claim(problem: Problem, claim: arguments.Claim, allowance: Allowance) -> Shown:
    """Why the claim holds. Raises RejectedError if it may not."""
    argument = claim.argument
    if isinstance(argument, arguments.Constant):
        return check_constant(problem, argument, allowance)
    if isinstance(argument, arguments.TableArgument):
        return check_table(problem, argument, allowance)
    if isinstance(argument, arguments.Patches):
        return check_patchwork(problem, argument, allowance)
    if isinstance(argument, arguments.Construction):
        return check_construction(argument, allowance)
    shown = check_lower_bound(problem, argument, allowance)
    if claim.complexity == "unsolvable":
        require(
            isinstance(argument, arguments.NoPattern), "the argument does not rule out every torus"
        )
    if claim.solution is None:
        return shown
    return Shown(
        f"{shown.reason}; {check_solution(problem, claim.solution, allowance)}", shown.sizes
    )
