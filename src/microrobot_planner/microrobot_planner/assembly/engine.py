"""From an assembly to a plan: each delivery in turn, and whatever else the task asks for.

The search is greedy, and backs up only where it is stuck. So its plan is called optimal only if
it meets the bound of `infeasibility.least_moves`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import takewhile

from microrobot_core.geometry import TIE, describe_point
from microrobot_core.plan import ASSEMBLY_ENGINE, Plan, Status, TeamState, count_moves
from microrobot_core.push_rules import PushRules, StraightPush
from microrobot_core.rig import MM
from microrobot_core.task import Move, Task
from microrobot_planner.assembly.infeasibility import ImpossibleError, errands_of, least_moves
from microrobot_planner.assembly.moves import Roads
from microrobot_planner.assembly.push_search import Errand
from microrobot_planner.assembly.task_automaton import BROKEN, TaskAutomaton
from microrobot_planner.assembly.team_search import Course, Team
from microrobot_planner.ltl.formula import next_depth
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.verification.laps import steps_owed
from microrobot_planner.verification.pricing import priced
from microrobot_planner.verification.pushes import with_pushes
from microrobot_planner.verification.verifier import verify

Engine = Callable[[Task], Iterator[Plan]]

# Each round: the mm that waiting robots leave a push beyond the separation, so that it can be
# steered; the team's states that the way to one push may take; and the tries at other pushes.
_ROUNDS = ((1.0, 1500, 2), (0.0, 4000, 6), (0.0, 40_000, 25))
_ONE_BY_ONE = -1  # the split at which each goal is met as soon as the parts allow it
_ROBOTS_COMPARED = 3
_GREED = 1.3
# Surcharges in moves. A skew is a sine, and a seam is paid for by the move.
_PER_PUSH, _PER_SKEW, _PER_GRAZE, _PER_SEAM = 0.5, 4.0, 4.0, 1.0


def solve(task: Task, engine: Engine) -> Iterator[Plan]:
    """Yield ever better answers. `engine` plans formulas, and need know nothing of parts."""
    blank = Plan(
        status="unknown",
        engine=ASSEMBLY_ENGINE,
        robots=tuple(task.robots),
        objective=task.objective,
    )
    roads = Roads(task)
    try:
        errands = errands_of(roads)
        bound = least_moves(errands)
    except ImpossibleError as error:
        yield replace(blank, status="infeasible", reason=str(error))
        return
    yield (blank := replace(blank, lower_bound=bound))
    search, doubted = _Search(roads, errands, engine), False
    for settings in _ROUNDS:
        # The formulas are seen to last, or else before the parts can be in their way.
        earlier = [*range(len(errands)), _ONE_BY_ONE] if task.requirements and errands else []
        for split in [len(errands), *earlier]:
            plan = None
            for plan in search.plans(split, *settings):
                yield _finished(task, replace(blank, prefix=plan.prefix, suffix=plan.suffix), plan)
            if plan:
                return
        if task.requirements and not doubted:
            doubted = True
            answer = first_plan(engine(_without_deliveries(roads)))
            if answer.status == "infeasible":
                yield replace(blank, status="infeasible", lower_bound=None, reason=answer.reason)
                return
    yield replace(blank, reason=search.obstacle)


def _finished(task: Task, plan: Plan, rest: Plan) -> Plan:
    """With no deliveries and no step before it, the rest is the whole, and so is its bound."""
    plan = replace(plan, status="feasible", moves=count_moves(plan.prefix, plan.suffix))
    plan = priced(task, with_pushes(task, plan))
    bound = max(plan.lower_bound or 0, rest.lower_bound or 0)
    rests = len(plan.suffix) == 1 or rest.status == "optimal"  # a plan that rests would count first
    if task.objective == "cost":
        first = max(bound, rest.bound or 0)
        is_optimal = plan.cost == first and rests
    else:  # the pushes are chosen for few moves, so nothing is proven of them but this
        steps = math.ceil(bound / len(task.robots)) * (task.objective == "time")
        is_optimal, first = rest.status == "optimal", max(steps, rest.bound or 0)
    status: Status = "optimal" if is_optimal else "feasible"
    return replace(plan, status=status, lower_bound=bound, bound=first)


def _without_deliveries(roads: Roads) -> Task:
    """An easier task: only the parts that never move are in the way, and only from outside."""
    task, floor = roads.task, PushRules(roads.task)
    starts = [roads.position(start) for start in task.robots.values()]
    fixed = {
        name: at
        for name, at in floor.without(*(each.part for each in task.deliveries)).parts.items()
        if all(math.dist(at, start) > floor.berth(name) for start in starts)
    }
    barred = task.given_up | roads.moves_into(fixed)
    return replace(task, parts={}, deliveries=(), given_up=barred)


def first_plan(answers: Iterator[Plan]) -> Plan:
    """The first plan, or else the last word."""
    for answer in answers:
        if answer.exists:
            break
    return answer


class _Search:
    """`obstacle` says how far it has come, if it finds no plan."""

    def __init__(self, roads: Roads, errands: Sequence[Errand], engine: Engine) -> None:
        self._task, self._errands, self._engine = roads.task, errands, engine
        self._roads, self._automaton = roads, TaskAutomaton(roads.task)
        self._timed = list(filter(next_depth, parse_task_formulas(roads.task)))
        self._team = Team(roads, self._automaton)
        self._floors = [errand.floor for errand in errands[:1]] or [PushRules(roads.task)]
        self._floors += [e.floor.with_part(e.delivery.part, e.delivery.to) for e in errands]
        self._depth, self.obstacle = -1, "the task's formulas fail at the start"
        self._room, self._budget, self._tries = _ROUNDS[0]

    def plans(self, split: int, room_mm: float, budget: int, tries: int) -> Iterator[Plan]:
        """Ever better plans, which meet the formulas' goals after this many deliveries."""
        self._room = room_mm * MM / self._task.rig.coil.pitch
        self._budget, self._tries = budget, tries
        start, first = tuple(self._task.robots.values()), self._automaton.first
        course = Course((start,), first, self._automaton.after(first, start))
        if course.duty == BROKEN:
            return
        for delivered in self._deliver(course, 0, split):
            plan = None
            for plan in takewhile(self._is_on_time, self._conclude(delivered)):
                yield plan
            if plan:
                return
            if (tries := tries - 1) <= 0:
                return

    def _is_on_time(self, plan: Plan) -> bool:
        """The search counts a push as one step, as a run does. A plan has one for each move."""
        late = next((each for each in self._timed if not truth(each, plan)[0]), None)
        if late:
            reason = f"no way was found to make the deliveries and meet '{late.text}' on time"
            self._note(len(self._errands), reason)
        return not late

    def _deliver(self, course: Course, index: int, split: int) -> Iterator[Course]:
        if index == len(self._errands):
            yield course
            return
        if split in (index, _ONE_BY_ONE):
            if not (earlier := self._meet_goals(course, self._floors[index], split == index)):
                return
            course = earlier
        errand, state = self._errands[index], course.states[-1]
        part, names = errand.delivery.part, list(self._task.robots)
        robots = sorted(
            map(names.index, errand.robots),
            key=lambda r: math.dist(self._roads.position(state[r]), errand.floor.parts[part]),
        )
        while robots:
            some, robots = robots[:_ROBOTS_COMPARED], robots[_ROBOTS_COMPARED:]
            options = [
                option
                for robot in some
                for around in (True, False)[len(state) == 1 :]
                if (option := self._carry(course, errand, robot, around))
            ]
            for option in sorted(dict.fromkeys(options), key=lambda option: option.moves):
                yield from self._deliver(option, index + 1, split)
        self._note(
            index,
            f"one robot alone could push {part} to {describe_point(errand.delivery.to)}, but no "
            "way was found that keeps the separation"
            + " and the task"
            * bool(self._task.requirements),
        )

    def _carry(self, course: Course, errand: Errand, robot: int, around: bool) -> Course | None:
        """One delivery by one robot, which goes `around` the others or has them make way."""
        state, automaton, team = course.states[-1], self._automaton, self._team
        others = state[:robot] + state[robot + 1 :]
        failed: list[StraightPush] = []

        @cache
        def is_shut(move: Move) -> bool:
            breaks = automaton.passing(course.duty, state, robot, move[1:]) == BROKEN
            return breaks or (around and bool(team.in_the_way(move, robot, state)))

        def surcharge(run: StraightPush) -> float:
            for other in failed:  # a longer push from the same place is no easier
                same = (other.start, other.heading) == (run.start, run.heading)
                if same and run.moves >= other.moves:
                    return math.inf
            return price(run)

        @cache
        def price(run: StraightPush) -> float:
            floor = errand.others
            if around and any(floor.clearance(run, at) <= self._room + TIE for at in others):
                return math.inf
            cells = floor.cells(run) if self._task.requirements else ()
            broken = automaton.passing(course.duty, state, robot, cells) == BROKEN
            return math.inf if broken else _difficulty(floor, run)

        shut = is_shut if around or self._task.requirements else None
        for _ in range(1 if around else self._tries):
            if not (solo := errand.search([state[robot]], shut, surcharge, _GREED)):
                break
            done = course
            for run in solo.runs:
                floor = errand.floor.with_part(run.part, run.start)
                if not (then := team.push(done, floor, robot, run, self._room, self._budget)):
                    failed.append(run)
                    break
                done = then
            else:
                return done
        return None

    def _meet_goals(self, course: Course, floor: PushRules, every: bool) -> Course | None:
        """`every` goal, or else those that can be met with the parts where they are."""
        if not (begun := self._rest_of_task(course, floor)):
            return None
        course, owed = begun
        if not every:
            alone = [replace(owed, requirements=(each,)) for each in owed.requirements]
            possible = [
                task.requirements[0] for task in alone if first_plan(self._engine(task)).exists
            ]
            if not possible:
                return course
            owed = replace(owed, requirements=tuple(possible))
        if not (plan := first_plan(self._engine(owed))).exists:
            return None
        for step in range(int(steps_owed(owed, plan))):
            course = self._team.step(course, plan.state(step + 1))
        return None if course.duty == BROKEN else course

    def _conclude(self, course: Course) -> Iterator[Plan]:
        """Their status and bound are those of the whole plan, which is mostly unknown."""
        robots, floor, states = tuple(self._task.robots), self._floors[-1], course.states
        still = Plan(status="feasible", engine="", robots=robots, suffix=states[-1:])
        if verify(self._owed(course, frozenset()), still):
            yield replace(still, prefix=states[:-1])
            return
        if not (begun := self._rest_of_task(course, floor)):
            return
        course, owed = begun
        for plan in self._engine(owed):
            if plan.exists and len(course.states) == 1:
                yield plan
            elif plan.exists:
                prefix: tuple[TeamState, ...] = (*course.states[:-1], *plan.prefix)
                yield replace(still, prefix=prefix, suffix=plan.suffix)
            elif plan.reason:
                reason = f"no way was found to do the task. With all parts delivered, {plan.reason}"
                self._note(len(self._errands), reason)

    def _rest_of_task(self, course: Course, floor: PushRules) -> tuple[Course, Task] | None:
        """What is left of the formulas, as a task with no parts but moves barred in their place."""
        if not (clear := self._team.disperse(course, floor, self._budget)):
            return None
        return clear, self._owed(clear, self._roads.moves_into(floor.parts))

    def _owed(self, course: Course, barred: frozenset[Move]) -> Task:
        task = self._task
        if task.obstacle_boxes and task.rig.pusher_reach[1] > task.rig.robot.diameter / 2:
            # Without parts, the task would let the bare disc pass nearer to a box.
            centres, around = range(1, task.board.coils + 1), task.board.neighbours
            barred |= {(c, w) for c in centres for w in around(c) if task.box_touched((c, w))}
        return replace(
            task,
            robots=dict(zip(task.robots, course.states[-1], strict=True)),
            requirements=self._automaton.monitor(course.before).owed(),
            parts={},
            deliveries=(),
            given_up=task.given_up | barred,
        )

    def _note(self, depth: int, obstacle: str) -> None:
        if depth >= self._depth:
            self._depth, self.obstacle = depth, obstacle


def _difficulty(floor: PushRules, run: StraightPush) -> float:
    """Pushes go best along the robot's own line, with room, and squarely onto a neighbour.

    They go worst along the seam between two rows of coils, where a robot is hardest to steer.
    """
    way = run.shift / abs(run.shift)
    price = _PER_PUSH + _PER_SKEW * abs((way / run.heading).imag)
    price += _PER_GRAZE * bool(floor.in_the_path(run, floor.margin))
    if not (run.heading.real and run.heading.imag):
        across = 1 if run.heading.real else 0
        middle = (run.start[across] + run.end[across]) / 2
        price += _PER_SEAM * run.ahead * (abs(middle - round(middle)) < 0.2)
    for other, position in floor.parts.items():
        toward = complex(*position) - complex(*run.end)
        if 0 < abs(toward) < floor.radius(other) + floor.radius(run.part):
            price += _PER_GRAZE * abs((toward / way).imag) / abs(toward)
    return price
