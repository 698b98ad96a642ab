import asyncio
import json
import re
import subprocess
import sys
from pathlib import Path

from helpers import ROOT
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from pygments.lexers import get_lexer_for_filename
from pygments.token import Token

import csl
from csl.dsl.builtins import SIGNATURES
from csl.dsl.parse_tables import parse_tables
from csl.editors import words

MODEL = """include "jobshop"
# What is to be made.
table Order(name key, hours: int)
task make[o in Order] { duration o.hours }
require "\N{BREAD}": makespan <= limit
"""


async def edit(path):
    client, published = LanguageClient("test", "1"), asyncio.Queue()
    document = lsp.TextDocumentIdentifier(path.as_uri())

    @client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    def hear(params):
        published.put_nowait(list(params.diagnostics))

    async def change(text):
        versioned = lsp.VersionedTextDocumentIdentifier(version=2, uri=document.uri)
        whole = lsp.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(lsp.DidChangeTextDocumentParams(versioned, [whole]))
        return await published.get()

    async def ask(method, kind, line, column):
        return await method(kind(text_document=document, position=lsp.Position(line, column)))

    async def suggestions(ending):
        await change(MODEL + ending)
        found = await ask(
            client.text_document_completion_async, lsp.CompletionParams, 5, len(ending)
        )
        return {item.label for item in found}

    await client.start_io(sys.executable, "-m", "csl", "lsp")
    answer = await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
    assert answer.capabilities.text_document_sync.change == lsp.TextDocumentSyncKind.Full
    client.initialized(lsp.InitializedParams())
    item = lsp.TextDocumentItem(document.uri, "csl", 1, MODEL)
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
    [error] = await published.get()
    assert error.message.startswith("unknown name 'limit'")
    assert error.range == lsp.Range(lsp.Position(4, 26), lsp.Position(4, 31))  # in UTF-16 units
    assert await change(MODEL.replace("limit", "op[1, 1].end")) == []

    [error] = await change("# page\fbreak\u2028\n\f" + MODEL)
    assert error.range.start == lsp.Position(5, 26)
    await change(MODEL.replace("limit", "op[1, 1].end"))

    hover = await ask(client.text_document_hover_async, lsp.HoverParams, 3, 17)
    assert "# What is to be made.\ntable Order(name key, hours: int)" in hover.contents.value
    hover = await ask(client.text_document_hover_async, lsp.HoverParams, 3, 26)
    assert "`duration 3`" in hover.contents.value
    column = await ask(client.text_document_definition_async, lsp.DefinitionParams, 3, 37)
    assert (column.uri, column.range.start) == (document.uri, lsp.Position(2, 22))
    library = await ask(client.text_document_definition_async, lsp.DefinitionParams, 4, 27)
    assert library.uri == (Path(csl.__file__).parent / "stdlib" / "jobshop.csl").resolve().as_uri()

    assert await suggestions("for x in Order { require x.") == {"name", "hours"}
    assert "present" in await suggestions('require make["a"].')
    assert {"Order", "make", "op", "sum"} <= await suggestions("minimize ")
    assert await suggestions("stock s { ") == {"initial", "level", "receives", "for"}
    assert "scheduling" in await suggestions('include "')
    await client.shutdown_async(None)
    client.exit(None)
    assert await client._server.wait() == 0
    assert b"Traceback" not in await client._server.stderr.read()
    await client.stop()


def test_the_language_server(tmp_path):
    asyncio.run(asyncio.wait_for(edit(tmp_path / "a.csl"), 60))


def test_the_lexer_knows_every_model():
    lexer = get_lexer_for_filename("a.csl")
    for path in [*ROOT.glob("examples/*/*.csl"), *ROOT.glob("csl/stdlib/*.csl")]:
        assert Token.Error not in dict(lexer.get_tokens(path.read_text())), path
    kinds = [
        kind
        for kind, text in lexer.get_tokens("task a { duration j.duration }")
        if text == "duration"
    ]
    assert kinds == [Token.Keyword, Token.Name.Attribute]


def test_the_highlighters_know_every_keyword():
    keywords = {word for word in parse_tables().terminals if word[0].isalpha()}
    lines = [word for block in words.LINES.values() for line in block for word in line.split()]
    assert keywords == {
        *words.STATEMENTS,
        *lines,
        *words.OPERATORS,
        *words.CONNECTIVES,
        *words.MODIFIERS,
    }
    grammar = json.loads((ROOT / "editors" / "vscode" / "csl.tmLanguage.json").read_text())
    phrases = {line for block in words.LINES.values() for line in block}
    for word in keywords - words.MODIFIERS.keys() - set(lines) | phrases:
        assert any(re.fullmatch(rule["match"], word) for rule in grammar["patterns"]), word
    for name in SIGNATURES:
        assert any(re.match(rule["match"], f"{name}(") for rule in grammar["patterns"]), name


def test_completion_in_bash(command):
    script = command("completion", "bash").stdout
    script += "COMP_WORDS=(csl solve --backend s); COMP_CWORD=3; _shtab_csl; echo ${COMPREPLY[@]}"
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == ["sat", "smt"]
