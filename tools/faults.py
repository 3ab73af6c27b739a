"""One-line faults: where they can go in a file, and how to put one into a running process."""

import ast
import copy
import gc
import random
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

_SWAPS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.LShift: [ast.RShift],
    ast.RShift: [ast.LShift],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


@dataclass(frozen=True, eq=False)
class Fault:
    """``node`` of ``function`` becomes ``replacement``."""

    file: Path
    tree: ast.Module
    function: ast.FunctionDef
    statement: ast.stmt
    node: ast.stmt | ast.expr
    replacement: ast.stmt | ast.expr

    @property
    def lines(self) -> set[int]:
        """A test that runs none of these cannot notice."""
        return {self.statement.lineno, self.node.lineno}

    def __str__(self) -> str:
        before, after = (ast.unparse(each).split("\n")[0] for each in (self.node, self.replacement))
        after = "nothing" if after == "if False:" else after
        return f"{self.function.name}: {before}  ->  {after}"

    def plant(self) -> None:
        """Change the function's code in this process. The file stays as it is."""
        fault = self

        class Planter(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                if node is fault.node:
                    return ast.copy_location(fault.replacement, node)
                return self.generic_visit(node)

        tree = ast.fix_missing_locations(Planter().visit(self.tree))
        first = min(node.lineno for node in (self.function, *self.function.decorator_list))
        place = str(self.file), self.function.name, first
        (code,) = (c for c in _codes(compile(tree, self.file, "exec")) if _place(c) == place)
        live = [each for each in gc.get_objects() if type(each) is types.FunctionType]
        (function,) = (each for each in live if _place(each.__code__) == place)
        function.__code__ = code


def _place(code: types.CodeType) -> tuple[str, str, int]:
    return code.co_filename, code.co_name, code.co_firstlineno


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _changed(node: ast.AST, **fields: object) -> ast.AST:
    node = copy.copy(node)
    vars(node).update(fields)
    return node


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            yield from (_changed(node, op=other()) for other in _SWAPS.get(type(op), ()))
        case ast.Compare(ops=[op, *rest]):
            yield from (_changed(node, ops=[other(), *rest]) for other in _SWAPS[type(op)])
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.Call(func=ast.Name(id=name)) if name in _OPPOSITES:
            yield _changed(node, func=ast.Name(_OPPOSITES[name], ast.Load()))
    match node:
        case (
            ast.Expr(value=ast.Call())
            | ast.Assign(targets=[ast.Attribute() | ast.Subscript()])
            | ast.AugAssign()
            | ast.Delete()
            | ast.If(orelse=[])
        ):
            # Left in the tree, the statement keeps the function's closure as it was.
            yield ast.If(ast.Constant(False), [node], [])


def _is_only_text(node: ast.AST) -> bool:
    logs = isinstance(node, ast.Expr) and ast.unparse(node).startswith(("_log.", "log."))
    return logs or isinstance(node, ast.Raise | ast.JoinedStr | ast.arguments)


def _walk(node: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.AST]]:
    if not _is_only_text(node):
        statement = node if isinstance(node, ast.stmt) else statement
        yield statement, node
        types_named = getattr(node, "annotation", None), getattr(node, "returns", None)
        for child in ast.iter_child_nodes(node):
            if child not in types_named:
                yield from _walk(child, statement)


def faults_of(file: Path) -> Iterator[Fault]:
    """Those in the bodies of functions and methods, but for Numba's kernels and messages' text."""
    tree = ast.parse(file.read_bytes())
    members = (m for n in tree.body for m in (n.body if isinstance(n, ast.ClassDef) else [n]))
    for function in members:
        if not isinstance(function, ast.FunctionDef):
            continue
        if any(word in ast.unparse(function.decorator_list) for word in ("jit", "kernel")):
            continue
        for top in function.body:
            for statement, node in _walk(top, top):
                for replacement in _replacements(node):
                    yield Fault(file, tree, function, statement, node, replacement)


def sample(faults: list[Fault], count: int, seed: int, name: Callable[[Fault], str]) -> list[Fault]:
    """Each fault draws its own lot from its name, so an edit elsewhere hardly moves the sample."""
    return sorted(faults, key=lambda fault: random.Random(f"{seed} {name(fault)}").random())[:count]
