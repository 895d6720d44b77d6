"""LaTeX math as a tree, with a rough width for each part, counted in digits."""

import re
from dataclasses import dataclass, field

_TOKEN = re.compile(
    r"\\(?:begin|end)\{[a-z*]+\}|\\(?:left|right)(?![a-z])(?:\\[A-Za-z]+|\\?.)|\\\\(?:\[\d+pt\])?"
    r"|\\[A-Za-z]+|\\.|[0-9.]+|\s+|.",
    re.DOTALL,
)
_WIDTHS = {"+": 2.5, "-": 2.5, "=": 2.7, "<": 2.7, ">": 2.7, ",": 0.9, r"\quad": 2.0}
_WIDTHS |= dict.fromkeys((r"\times", r"\neq", r"\le", r"\ge", r"\cup", r"\wedge", r"\vee"), 2.6)
_WIDTHS |= dict.fromkeys(("^", "_", r"\mathrm", r"\operatorname", r"\displaystyle"), 0.0)
_WIDTHS |= dict.fromkeys((r"\;", r"\,"), 0.5) | dict.fromkeys((r"\sin", r"\cos", r"\det"), 3.0)


@dataclass
class Node:
    """A token, or a construct with `parts`: a group, text, fraction, fence or environment.

    An environment's parts are its rows, and a row's parts are its cells.
    """

    kind: str
    source: str
    width: float
    parts: list[list["Node"]] = field(default_factory=list)
    opening: str = ""
    closing: str = ""


def source_of(nodes: list[Node]) -> str:
    return "".join(node.source for node in nodes)


def width_of(nodes: list[Node]) -> float:
    return sum(node.width for node in nodes)


def column_widths(environment: Node) -> list[float]:
    rows = [row[0].parts for row in environment.parts]
    return [
        max(width_of(row[j]) for row in rows if j < len(row)) for j in range(max(map(len, rows)))
    ]


def read_formula(latex: str) -> list[Node]:
    """Parse LaTeX math. Joining the sources of the nodes gives it back."""
    tokens, nodes = _TOKEN.findall(latex)[::-1], []
    while tokens:
        nodes += _sequence(tokens)
        if tokens:  # a stray closing token, from a caller's own LaTeX
            nodes.append(Node("token", tokens.pop(), 0))
    return nodes


def _closes(token: str) -> bool:
    is_fence = token.startswith(r"\right") and not token[6:7].isalpha()
    return token in ("}", "&") or is_fence or token.startswith(("\\\\", r"\end{"))


def _sequence(tokens: list[str]) -> list[Node]:
    nodes: list[Node] = []
    while tokens and not _closes(tokens[-1]):
        node = _node(tokens)
        if nodes and nodes[-1].source in ("^", "_"):
            node = Node("script", node.source, 0.8 * node.width)
        nodes.append(node)
    return nodes


def _node(tokens: list[str]) -> Node:
    token = tokens.pop()
    if token == "{" or (token.startswith(r"\left") and not token[5:6].isalpha()):
        inner = _sequence(tokens)
        closing, is_group = tokens.pop() if tokens else "", token == "{"
        source, width = token + source_of(inner) + closing, width_of(inner) + 2 * (not is_group)
        return Node("group" if is_group else "fence", source, width, [inner], token, closing)
    if token == r"\frac" and tokens[-1:] == ["{"]:
        top, bottom = _node(tokens), _node(tokens)
        source, width = token + top.source + bottom.source, max(top.width, bottom.width) + 0.5
        return Node("fraction", source, width, top.parts + bottom.parts)
    if token == r"\text" and tokens[-1:] == ["{"]:
        words = _node(tokens)
        return Node("text", token + words.source, 0.95 * len(words.source[1:-1]), words.parts)
    if token.startswith(r"\begin{"):
        return _environment(token, tokens)
    if token.isspace():
        return Node("blank", token, 0)
    if token[0] in "0123456789.":
        return Node("number", token, len(token))
    return Node("token", token, _WIDTHS.get(token, 1.6 if token.isupper() else 1.2))


def _environment(opening: str, tokens: list[str]) -> Node:
    name = opening[7:-1]
    if name in ("array", "tabular"):
        opening += _node(tokens).source
    source, rows, cells = opening, [], []
    while True:
        cells.append(_sequence(tokens))
        separator = tokens.pop() if tokens else ""
        source += source_of(cells[-1]) + separator
        if separator != "&":
            rows.append([Node("row", "", 0, cells)])
            cells = []
            if not separator.startswith("\\\\"):
                break
    node = Node(name, source, 0, rows, opening, separator)
    widths = column_widths(node)
    node.width = sum(widths) + (0 if name == "aligned" else 2 * len(widths) + 1)
    return node
