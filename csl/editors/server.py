"""The language server. It checks a model's text alone, without its data."""

from __future__ import annotations

from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from csl import __version__
from csl.dsl.includes import STDLIB
from csl.editors.analysis import Analysis
from csl.model.diagnostics import Diagnostic
from csl.model.source import Span
from csl.model.text import source_of

_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "field": lsp.CompletionItemKind.Field,
    "module": lsp.CompletionItemKind.Module,
    "member": lsp.CompletionItemKind.EnumMember,
    **dict.fromkeys(("function", "def"), lsp.CompletionItemKind.Function),
    **dict.fromkeys(("table", "set", "enum"), lsp.CompletionItemKind.Class),
}
_Change = lsp.DidOpenTextDocumentParams | lsp.DidChangeTextDocumentParams
_Question = lsp.HoverParams | lsp.DefinitionParams | lsp.CompletionParams


class _Server(LanguageServer):
    def __init__(self) -> None:
        # pygls applies partial edits by Python's idea of a line, which a form feed ends too.
        super().__init__("csl", __version__, lsp.TextDocumentSyncKind.Full)
        self.analyses: dict[str, Analysis] = {}

    def analyse(self, uri: str) -> None:
        path = Path(to_fs_path(uri) or "untitled.csl")
        source = source_of(str(path), self.workspace.get_text_document(uri).source)
        self.analyses[uri] = analysis = Analysis(source, path, self.analyses.get(uri))
        found = [self._diagnostic(error, analysis) for error in analysis.errors]
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, found))

    def locate(self, question: _Question) -> tuple[Analysis, int]:
        analysis, position = self.analyses[question.text_document.uri], question.position
        line = analysis.source.line_span(position.line + 1)
        offset, units = line.start, 0
        while offset < line.end and units < position.character:
            units += self._units(analysis.source.text[offset])
            offset += 1
        return analysis, offset

    def range_of(self, span: Span) -> lsp.Range:
        def position(offset: int) -> lsp.Position:
            point = span._replace(start=offset)
            before = span.source.text[offset - point.column + 1 : offset]
            return lsp.Position(point.line - 1, self._units(before))

        return lsp.Range(position(span.start), position(min(span.end, len(span.source.text))))

    def _units(self, text: str) -> int:
        return int(self.workspace.position_codec.client_num_units(text))

    def _diagnostic(self, error: Diagnostic, analysis: Analysis) -> lsp.Diagnostic:
        message, span, fix, _ = error
        if span is None or span.source is not analysis.source:  # in an included file
            message = f"{span.place}: {message}" if span else message
            start = max(0, analysis.source.text.find("include"))
            span = analysis.source.line_span(Span(analysis.source, start, start).line)
        message += f"\n{fix}" if fix else ""
        return lsp.Diagnostic(
            self.range_of(span), message, lsp.DiagnosticSeverity.Error, source="csl"
        )


def serve() -> None:
    server = _Server()
    for method in (lsp.TEXT_DOCUMENT_DID_OPEN, lsp.TEXT_DOCUMENT_DID_CHANGE):

        @server.feature(method)
        def change(change: _Change) -> None:
            server.analyse(change.text_document.uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    def save(_: lsp.DidSaveTextDocumentParams) -> None:
        """Other open models may include the file."""
        for uri in list(server.analyses):
            server.analyse(uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def close(closing: lsp.DidCloseTextDocumentParams) -> None:
        server.analyses.pop(uri := closing.text_document.uri, None)
        server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))

    @server.feature(lsp.TEXT_DOCUMENT_HOVER)
    def hover(question: lsp.HoverParams) -> lsp.Hover | None:
        analysis, offset = server.locate(question)
        text = analysis.hover_at(offset)
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text)) if text else None

    @server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
    def definition(question: lsp.DefinitionParams) -> lsp.Location | None:
        analysis, offset = server.locate(question)
        if (span := analysis.definition_at(offset)) is None:
            return None
        # A library's source is named from the package's folder, and the others in full.
        uri = (STDLIB.parent / span.source.name).resolve().as_uri()
        is_here = span.source.name == analysis.source.name
        return lsp.Location(question.text_document.uri if is_here else uri, server.range_of(span))

    @server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions([".", '"']))
    def completion(question: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        analysis, offset = server.locate(question)
        return [
            lsp.CompletionItem(
                word, kind=_KINDS.get(kind, lsp.CompletionItemKind.Variable), detail=detail
            )
            for word, kind, detail in analysis.suggestions_at(offset)
        ]

    # pygls closes the streams that it is given.
    with open(0, "rb", closefd=False) as requests, open(1, "wb", closefd=False) as answers:
        server.start_io(requests, answers)
