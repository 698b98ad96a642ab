import ast

from helpers import ROOT

PACKAGE = ROOT / "csl"
LAYERS = [
    "model",
    "dsl",
    "data",
    "compiler",
    "verify",
    "backends",
    "algorithms",
    "generators",
    "solving",
    "report",
    "bench",
    "editors",
    "api",
    "cli",
]


def layers_imported_by(layer):
    modules = set()
    for path in (PACKAGE / layer).rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules |= {x.name for node in nodes if isinstance(node, ast.Import) for x in node.names}
        modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return {module.split(".")[1] for module in modules if module.startswith("csl.")}


def test_each_layer_imports_only_from_those_above():
    for position, layer in enumerate(LAYERS):
        assert layers_imported_by(layer) <= set(LAYERS[: position + 1]), layer


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_the_verifier_shares_only_the_vocabulary():
    assert layers_imported_by("verify") == {"model", "verify"}
