"""Imports follow the data, one way."""

import ast

from helpers import ROOT

PACKAGE = ROOT / "mcinv"
# Each may import from those before it. Names that share a line may import from each other.
LAYERS = [
    "errors",
    "vocabulary",
    "compiled",
    "physics",
    "posterior",
    "sampling",
    "models",
    "laws",
    "rock",
    "config",
    "tables",
    "problem",
    "store",
    "verdicts",
    "running",
    "answers",
    "studies",
    "report",
    "__init__ api result study_result well_result figures forward",
    "cli __main__",
]
RANK = {name: rank for rank, line in enumerate(LAYERS) for name in line.split()}
NEVER = {
    "posterior": {"physics"},
    "sampling": {"physics"},
    **{name: {"sampling"} for name in ("models", "laws", "rock")},
    **{name: {"physics"} for name in ("answers", "studies", "report")},
    "config": {"compiled", "physics", "posterior", "sampling", "models", "laws", "rock"},
    "tables": {"compiled", "physics", "posterior", "sampling", "models", "laws", "rock"},
}


def imports(path):
    """The folders and top modules that a file imports, at any place in it."""
    parts = path.relative_to(PACKAGE).parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            for alias in node.names:
                yield [
                    *parts[: len(parts) - node.level],
                    *filter(None, (node.module or "").split(".")),
                    alias.name,
                ][0]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "mcinv" not in ast.unparse(node), f"{path}: imports within the package are relative"


def test_imports_run_one_way():
    pairs = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), used)
        for path in PACKAGE.rglob("*.py")
        for used in imports(path)
        if used not in ("__version__", "load")
    }
    assert ("problem", "tables") in pairs
    assert not {
        (user, used) for user, used in pairs if RANK[used] > RANK[user] or used in NEVER.get(user, ())
    }


def test_no_variable_is_called_own():
    for path in PACKAGE.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert "own" not in {getattr(node, "id", getattr(node, "arg", "")) for node in nodes}, path
