"""Warnings for expressions that are valid but unlikely to be meant, and help in placing errors."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from csl.compiler.grounding.context import Context
from csl.compiler.grounding.conversions import leaves_of
from csl.compiler.grounding.operators import ordering_set
from csl.compiler.grounding.values import Choice, Member, Value, label_of
from csl.dsl import syntax
from csl.model.diagnostics import ModelError, nearest
from csl.model.expressions import Expr, Held, Presence, Term, operands_of
from csl.model.measures import Measure


def comparison_watcher(context: Context, node: syntax.Compare) -> Callable[[Value, Value], None]:
    """Looks at the first operands that are not both integers."""
    is_first = True

    def watch(left: Value, right: Value) -> None:
        nonlocal is_first
        if not is_first:
            return
        is_first = False
        if node.relations[0] not in ("==", "!="):
            _warn_of_order(context, node, left, right)
        for operand, other in zip(node.operands, (right, left), strict=False):
            if isinstance(operand, syntax.Constant) and isinstance(operand.value, str):
                _warn_of_spelling(context, operand, other)

    return watch


def _warn_of_order(context: Context, node: syntax.Compare, left: Value, right: Value) -> None:
    home = ordering_set(left, right)
    keys = [member.key for member in home.members] if home else []
    if home and all(type(key) is int for key in keys) and any(a > b for a, b in pairwise(keys)):
        message = f"this follows the order of {home.name}, whose numbers do not ascend"
        context.diagnostics.warn(message, node.span, "to compare the numbers, write a - b < 0")


def _warn_of_spelling(context: Context, text: syntax.Constant, other: Value) -> None:
    if type(other) not in (Member, Choice):
        return
    leaves = leaves_of(other)
    if leaves and type(leaves[0]) is Member:
        leaves = [*leaves, *leaves[0].home.members[:5000]]
    labels = [str(label_of(leaf)) for leaf in leaves if type(leaf) in (Member, str)]
    if text.value not in labels and (similar := nearest(str(text.value), labels, 0.7)):
        message = f"this is never equal to {text.span.text}"
        context.diagnostics.warn(message, text.span, f'did you mean "{similar}"?')


def warn_of_unwanted_tasks(context: Context) -> None:
    """An optional task that no rule or objective reads is present or absent by chance."""
    model = context.model
    unread = {
        task: None
        for task in model.tasks
        if task.optional and task.spans is None and not task.possible_changes()
    }
    if not unread:
        return
    pending: list[Term] = [
        *(rule.holds for rule in model.rules),
        *(goal.value for goal in model.objectives),
    ]
    pending += [Presence(part) for task in model.tasks for part in task.spans or ()]
    seen: set[Expr] = set()
    while pending and unread:
        if isinstance(node := pending.pop(), (Presence, Held)):
            unread.pop(node.task, None)
        elif isinstance(node, Expr) and node not in seen:
            seen.add(node)
            pending += operands_of(node)
            for task in node.tasks() if isinstance(node, Measure) else ():
                unread.pop(task, None)
    for task in unread:
        message = f"nothing requires or rewards the presence of {task.name}"
        context.diagnostics.warn(message, task.span, "add a rule, or 'prefer', on its .present")


def blaming_caller(function: Callable[..., Value], call: syntax.Call) -> Callable[..., Value]:
    """Moves an error inside a library function to the user's call, which is what they can fix."""

    def wrapped(*values: Value) -> Value:
        try:
            return function(*values)
        except ModelError as error:
            message, _, fix, _ = error.diagnostics[0]
            raise ModelError(f"in {call.function.text}: {message}", call.span, fix) from None

    return wrapped
