"""One variable of a formula: a column's name, or Python code over columns."""

from __future__ import annotations

import ast
import keyword
import re
import warnings
from dataclasses import dataclass, field
from functools import lru_cache

from .text import FormulaError, Text

FUNCTION = "_call_"  # marks a called name, so that a column named C or i hides no function
REAL = "_real_"  # turns whole numbers and booleans into floats before arithmetic can overflow
SHIFTS = ("lag", "lead", "diff")
_TOKENS = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\^|\s+|\b[^\W\d]\w*(?:\.\w+)+""")
_POWERS = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'| \*\* """)
SEVERAL = ("sw", "sw0", "csw", "csw0")
MAX_OPERATIONS = 100


@dataclass(frozen=True)
class Expression:
    """`text` as written, and what evaluating it needs.

    `code` is None for a bare name. `names` maps each identifier in `code` to the variable it
    stands for. `shifts` are the lag, lead and diff calls, cut out because they need every row.
    Code with `sees_all_rows` comes from R: it runs before any row is dropped, missing values and all.
    """

    text: str
    code: str | None = None
    names: dict[str, str] = field(default_factory=dict)
    functions: tuple[str, ...] = ()
    shifts: dict[str, Expression] = field(default_factory=dict)
    label: str = ""
    sees_all_rows: bool = False

    @classmethod
    def column(cls, name: str) -> Expression:
        return cls(name, names={name: name})

    @property
    def variables(self) -> list[str]:
        """Every name read, also inside shifts."""
        inner = [name for shift in self.shifts.values() for name in shift.variables]
        return [*self.names.values(), *inner]

    @property
    def calls(self) -> list[str]:
        return [*self.functions, *(name for shift in self.shifts.values() for name in shift.functions)]


def _source(node: ast.AST, quoted: dict[str, str]) -> str:
    return re.sub(r"_quoted\d+_", lambda m: quoted.get(m[0], m[0]), ast.unparse(node))


class _Rewriter(ast.NodeTransformer):
    def __init__(self, quoted: dict[str, str], cut_shifts: bool, dotted: frozenset[str]) -> None:
        self.quoted, self.cut_shifts, self.dotted = quoted, cut_shifts, dotted
        self.names: dict[str, str] = {}
        self.functions: list[str] = []
        self.shifts: dict[str, Expression] = {}
        self.labels = False

    def source(self, node: ast.AST) -> str:
        return _source(node, self.quoted)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        self.names[node.id] = self.quoted.get(node.id, node.id).strip("`")
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if isinstance(node.op, ast.Pow) and isinstance(node.right, ast.Compare):
            raise FormulaError("In a formula ^ is a power. For an exclusive or, write (a) != (b).")
        self.generic_visit(node)
        if not self.labels and isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.Pow):
            node.left = ast.Call(ast.Name(REAL), [node.left], [])
            node.right = ast.Call(ast.Name(REAL), [node.right], [])
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        name = node.func.id
        if name == "Q" and len(node.args) == 1 and isinstance(node.args[0], ast.Constant):
            alias = f"_quoted{len(self.quoted)}_"
            self.quoted[alias] = f"`{node.args[0].value!s}`"
            return self.visit(ast.Name(alias))
        if name in SEVERAL:
            raise FormulaError(
                f"{name}() makes several models. It must be a whole term, "
                "in a call of feols, feglm, fepois, gls or fgls."
            )
        if name in SHIFTS and self.cut_shifts:
            alias = f"_shift{len(self.shifts)}_"
            self.shifts[alias] = _parse(self.source(node), False, self.dotted)
            return ast.Name(alias)
        self.functions.append(name)
        outer, node.func = self.labels, ast.Name(FUNCTION + name)
        for at, argument in enumerate(node.args):
            self.labels = outer or (name in ("C", "i") and at == 0)
            node.args[at] = self.visit(argument)
        self.labels = outer
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [child for node in level for child in ast.iter_child_nodes(node)]
    return depth


def _is_attribute(dotted: str) -> bool:
    return all(part.isidentifier() and not keyword.iskeyword(part) for part in dotted.split("."))


def _tree(text: str, dotted: frozenset[str] = frozenset()) -> tuple[ast.expr, dict[str, str]]:
    """The code with ^ as a power, and the names, as written, that Python could not have read."""
    quoted: dict[str, str] = {}

    def translate(match: re.Match[str]) -> str:
        token = match[0]
        if token == "^" or token.isspace():
            return "**" if token == "^" else " "
        if token[0] in "'\"" or (_is_attribute(token) and token not in dotted):
            return token
        alias = f"_quoted{len(quoted)}_"
        quoted[alias] = token
        return f" {alias} "

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_TOKENS.sub(translate, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise FormulaError(f"This is not a valid expression: {getattr(error, 'msg', error)}.") from None
    if _depth(tree) > MAX_OPERATIONS:
        raise FormulaError(f"An expression is nested more than {MAX_OPERATIONS} operations deep.")
    return tree, quoted


@lru_cache(maxsize=1024)
def _parse(text: str, cut_shifts: bool = True, dotted: frozenset[str] = frozenset()) -> Expression:
    tree, quoted = _tree(text, dotted)
    if isinstance(tree, ast.Name):
        return Expression.column(quoted.get(tree.id, tree.id).strip("`"))
    rewriter = _Rewriter(quoted, cut_shifts, dotted)
    first = tree.args[0] if isinstance(tree, ast.Call) and tree.args else tree
    label = rewriter.source(first).replace("`", "")
    local = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    local |= {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    code = ast.unparse(rewriter.visit(tree))
    names = {alias: name for alias, name in rewriter.names.items() if alias not in local}
    return Expression(text, code, names, tuple(rewriter.functions), rewriter.shifts, label)


def _check_conditions(text: str) -> None:
    """Refuse `a & b > 1`, which R and `DataFrame.query` read as a & (b > 1), and Python as (a & b) > 1."""
    for node in (node for node in ast.walk(_tree(text)[0]) if isinstance(node, ast.Compare)):
        for side in (node.left, *node.comparators):
            joins = isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitAnd | ast.BitOr)
            if joins and (side.col_offset == node.col_offset or side.end_col_offset == node.end_col_offset):
                raise FormulaError(
                    "Python takes & and | before a comparison. Use brackets, as in a & (b > 1)."
                )


def expression(text: str, place: Text | None = None) -> Expression:
    """Parse `text`. An error underlines `place`, the part of a formula that it came from."""
    if re.fullmatch(r"[^\W\d][\w.]*", text):
        return Expression.column(text)
    try:
        if "&" in text or "|" in text:
            _check_conditions(text)
        return _parse(text)
    except FormulaError as error:
        raise (place or Text.whole(text)).error(str(error)) from None


def respelled(parsed: Expression) -> Expression:
    """The expression with formulaic's spacing and quotes, which name its columns."""
    if parsed.code is None:
        return parsed
    text = _source(*_tree(parsed.text))
    if "^" in _TOKENS.findall(parsed.text):
        text = _POWERS.sub(lambda match: " ^ " if match[0] == " ** " else match[0], text)
    return _parse(text)


def with_dotted_names(parsed: Expression, columns: frozenset[str]) -> Expression:
    """Read `a.b` in code as a column's name, where the data has such a column."""
    return parsed if parsed.code is None or parsed.sees_all_rows else _parse(parsed.text, True, columns)
