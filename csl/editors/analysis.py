"""What an editor asks about a model's text: its errors, what a name means, what may come next."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from csl.dsl import syntax
from csl.dsl.builtins import PARTS, SIGNATURES
from csl.dsl.checked import check_files
from csl.dsl.includes import STDLIB, ModelFile, read_files
from csl.dsl.names import BUILTIN_VALUES, SCALAR_TYPES
from csl.dsl.syntax import Attribute, Binders, Column, Declaration, Local, Name
from csl.editors.words import FUNCTIONS, LINES, OPERATORS, STATEMENTS
from csl.model.diagnostics import Diagnostic, Diagnostics, ModelError
from csl.model.record import fields_of
from csl.model.source import Source, Span

Target = Declaration | Local | Column
_NOT_CHILDREN = ("span", "name_span", "meaning", "needs", "extensions")
_KEYWORDS = (
    FUNCTIONS | STATEMENTS | {word: x for lines in LINES.values() for word, x in lines.items()}
)


class Suggestion(NamedTuple):
    """`kind` is keyword, function, field, module, or a declaration's first word."""

    word: str
    kind: str
    detail: str = ""


class Analysis:
    """While the text does not parse, names come from the last `earlier` analysis that did."""

    def __init__(self, source: Source, path: Path, earlier: Analysis | None = None) -> None:
        self.source, self.path = source, path
        self.errors: list[Diagnostic] = []
        self.declarations: dict[str, Declaration] = earlier.declarations if earlier else {}
        self.parts: list[object] = []
        try:
            self._read()
        except ModelError as error:
            self.errors = error.diagnostics

    def _read(self) -> None:
        diagnostics = Diagnostics()
        files = read_files(self.source, self.path, diagnostics)
        diagnostics.raise_errors()
        self.declarations = {
            declared.name: declared
            for file in files
            for statement in file.statements
            if isinstance(statement, Declaration)
            for declared in (statement, *statement.members)
        }
        self.parts = list(_parts_of(files[-1]))
        check_files(files)

    def target_at(self, offset: int) -> Target | None:
        for part in self.parts:
            if isinstance(part, Name) and _touches(part.span, offset):
                return part.meaning
            if isinstance(part, Attribute) and _touches(part.name_span, offset):
                table = self._declared_for(part.owner.span.text, offset)
                return (
                    next((x for x in table.columns if x.name == part.name), None) if table else None
                )
        return self.declarations.get(self._word_at(offset))

    def definition_at(self, offset: int) -> Span | None:
        for part in self.parts:
            if isinstance(part, syntax.Include) and _touches(part.span, offset):
                is_own = "/" in part.path or part.path.endswith(".csl")
                path = self.path.parent / part.path if is_own else STDLIB / f"{part.path}.csl"
                return Span.named(str(path))
        target = self.target_at(offset)
        return target.span if target else None

    def hover_at(self, offset: int) -> str | None:
        """Markdown: the line that declares the name, and the comment above it."""
        if (target := self.target_at(offset)) is None:
            word, own = self._word_at(offset), LINES.get(_open_block(self.source.text[:offset]), {})
            return own.get(word) or _KEYWORDS.get(word)
        source, line = target.span.source, target.span.line
        lines = [source.line_span(line).text.strip()]
        while line > 1 and (above := source.line_span(line := line - 1).text).startswith("#"):
            lines.insert(0, above)
        return "\n".join(["```csl", *lines, "```"])

    def suggestions_at(self, offset: int) -> list[Suggestion]:
        before = re.sub(r"\w*$", "", self.source.text[max(0, offset - 5000) : offset])
        line = before.rpartition("\n")[2]
        if re.fullmatch(r'\s*include\s+"', line):
            return [Suggestion(path.stem, "module") for path in sorted(STDLIB.glob("*.csl"))]
        if "#" in line or line.count('"') % 2:
            return []
        if owner := re.search(r"([^\W\d][\w.]*(?:\[[^\n]*\])?)(?<!\.)\.$", line):
            declared = self._declared_for(re.split(r"\.\.", owner[1])[-1], offset)
            if declared and declared.keyword == "table":
                return [Suggestion(x.name, "field", x.span.text) for x in declared.columns]
            parts = PARTS.get(declared.keyword if declared else "", PARTS["task"])
            return [Suggestion(part, "field") for part in parts]
        if re.search(r"(^|[{;])\s*$", line):
            words = LINES.get(_open_block(before), STATEMENTS) | {"for": STATEMENTS["for"]}
            return [Suggestion(word, "keyword", text) for word, text in words.items()]
        bound = dict.fromkeys(re.findall(r"(\w+) in\b", before[-500:]))
        return [
            *(Suggestion(name, "let") for name in bound if name != "not"),
            *(Suggestion(name, x.keyword, x.keyword) for name, x in self.declarations.items()),
            *(Suggestion(name, "function", FUNCTIONS.get(name, "")) for name in SIGNATURES),
            *(Suggestion(word, "keyword") for word in (*BUILTIN_VALUES, *SCALAR_TYPES, *OPERATORS)),
        ]

    def _declared_for(self, owner: str, offset: int) -> Declaration | None:
        """The table or task that `j`, `j.machine` or `op[j]` belongs to. The text may not parse."""
        first, *columns = re.sub(r"\[.*\]", "", owner).split(".")
        # A generator binds its name after it is used, on the same line.
        end = self.source.text.find("\n", offset) % (len(self.source.text) + 1)
        bindings = re.findall(rf"\b{re.escape(first)}\s+in\s+(\w+)", self.source.text[:end])
        declared = self.declarations.get(bindings[-1] if bindings else first)
        if declared and isinstance(declared.type, Name):
            declared = self.declarations.get(declared.type.text)
        for name in columns:
            types = {x.name: x.type.text for x in declared.columns if x.type} if declared else {}
            declared = self.declarations.get(types.get(name, ""))
        return declared

    def _word_at(self, offset: int) -> str:
        text = self.source.text
        start = len(re.sub(r"\w*$", "", text[max(0, offset - 200) : offset])) + max(0, offset - 200)
        return re.split(r"\W", text[start : start + 200])[0]


def _touches(span: Span, offset: int) -> bool:
    return span.start <= offset <= span.end


def _open_block(before: str) -> str:
    """The first word of the outermost block that is still open."""
    opened, word = list[str](), ""
    for match in re.finditer(r"^\s*(?:extend\s+)?(\w+)|[{}]", before, re.MULTILINE):
        if match[0] == "}":
            del opened[-1:]
        elif match[0] == "{":
            opened.append(word)
        else:
            word = match[1]
    return opened[0] if opened else ""


def _parts_of(file: ModelFile) -> Iterator[object]:
    pending: list[object] = list(file.statements)
    while pending:
        part = pending.pop()
        if isinstance(part, list):
            pending += part
        elif type(part).__module__ == Binders.__module__:
            yield part
            pending += [x for name, x in fields_of(part).items() if name not in _NOT_CHILDREN]
