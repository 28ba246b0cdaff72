"""Every reduction. A new one is a file beside this, and its lines here."""

from dataclasses import dataclass

from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.solvers.problem import Problem, wants_only_the_best
from pcc_ik_ros.solvers.reductions import three_section, two_segment
from pcc_ik_ros.solvers.reductions.starts import Proposal, Starts


@dataclass
class Reductions:
    three_section: three_section.Scratch
    two_segment: two_segment.Scratch


@kernel
def propose(
    problem: Problem, scratch: Reductions, starts: Starts, dense: bool, hints: bool
) -> Proposal:
    """Replace `starts` with those of the reduction that applies, if one does; or add its hints."""
    body, goal, found = problem.body, problem.settings.goal, Proposal(False, False, False)
    starts.count, starts.overflowed, starts.wants_hints = starts.count * hints, False, hints
    if three_section.applies(body, goal):
        found = three_section.propose(problem, scratch.three_section, starts, dense)
    elif two_segment.applies(body, goal):
        found = two_segment.propose(problem, scratch.two_segment, starts, dense)
    return Proposal(found.complete and not starts.overflowed, found.family, found.steady)


@kernel
def has_coarse_look(problem: Problem) -> bool:
    """Whether proposing without `dense` is quicker, and nearly always does."""
    return wants_only_the_best(problem) and two_segment.applies(problem.body, problem.settings.goal)


def complete_solver(body: Body, goal: int) -> str:
    """The name of the reduction that finds every solution; empty if none does."""
    for name, module in (("three-section", three_section), ("two-segment", two_segment)):
        if module.applies(body, goal) and module.is_ideal(body):
            return name
    return ""
