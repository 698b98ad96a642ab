"""Creates tasks with what other declarations may read of them: presence and modes."""

from __future__ import annotations

from csl.compiler import algebra
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.conversions import as_truth
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import cell_name, each_key
from csl.compiler.grounding.values import Key, Member, Misuse, Value, label_of
from csl.dsl.syntax import Declaration, Line
from csl.model.diagnostics import ModelError
from csl.model.expressions import Presence, Truth
from csl.model.flat import Mode, Origin, Rule, Task
from csl.model.source import Span


class TaskOutlines:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.excuses: dict[Task, list[tuple[Truth, Span]]] = {}

    def create(self, declared: Declaration) -> dict[Key, Task]:
        cells = [self.context.cells[x] for x in declared.index.locals] if declared.index else []
        tasks, bound = {}, []
        for key in each_key(self.evaluator, declared.index):
            tasks[key] = task = Task(cell_name(declared, key), declared.span)
            self.context.task_indices[task.name] = bound = [cell.value for cell in cells]
        if any(type(value) is Member and value.home.is_numbered for value in bound):
            self.context.model.numbered_tasks.append(declared.span)
        for task, actions in Blocks(self.evaluator, self._line).each(declared, tasks):
            for action in actions:
                action(task)
        for task, excuses in self.excuses.items():
            allowed = algebra.any_of([Presence(task), *(excuse for excuse, _ in excuses)])
            if allowed is not True:
                origin = Origin(excuses[0][1], None, ("task",))
                self.context.model.rules.append(Rule(allowed, origin, (task.name,)))
        self.excuses.clear()
        return tasks

    def _line(self, line: Line) -> Action[Task] | None:
        if line.keyword == "optional":
            return self._optional(line)
        return self._modes(line) if line.keyword == "mode" else None

    def _optional(self, line: Line) -> Action[Task]:
        conditions = [self.evaluator.converted(node, as_truth) for node in line.operands]

        def run(task: Task) -> None:
            excuse = conditions[0]() if conditions else True
            if excuse is not False:
                task.optional = True
                self.excuses.setdefault(task, []).append((excuse, line.span))

        return run

    def _modes(self, line: Line) -> Action[Task]:
        bindings = self.evaluator.bindings(line.binders) if line.binders else None
        cell = self.context.cells[line.binders.locals[0]] if line.binders else None

        def run(task: Task) -> None:
            values: list[Value] = (
                [cell.value for _ in bindings()] if bindings and cell else [line.name]
            )
            try:
                task.modes = [*(task.modes or ()), *(Mode(label_of(value)) for value in values)]
            except Misuse as misuse:
                raise ModelError(misuse.message, line.span, misuse.fix) from None
            if len({mode.label for mode in task.modes}) < len(task.modes):
                message = f"task {task.name} has two modes of the same name"
                raise ModelError(message, line.span, "give each mode its own name or member")
            self.context.mode_values.setdefault(task, []).extend(values)

        return run
