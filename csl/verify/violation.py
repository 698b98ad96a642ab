"""What a solution breaks."""

from __future__ import annotations

from csl.model.diagnostics import Diagnostic
from csl.model.source import Span


class Violations(list[Diagnostic]):
    def add(self, message: str, span: Span | None = None) -> None:
        self.append(Diagnostic(message, span, None, "broken"))
