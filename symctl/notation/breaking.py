"""Breaking LaTeX math into lines that fit a column."""

import textwrap

from .formula import Node, column_widths, read_formula, source_of, width_of

_NARROWEST = 12.0
_INDENT = 2.0
_BREAK_BEFORE = ("+", "-", r"\wedge", r"\vee", r"\cup")
_UNARY_AFTER = ("", "=", ",", r"\;", r"{\sim}")
_LONGEST_NUMBER = 40  # digits that stay on one line
_STRUT = r"\vphantom{\Big|}"  # keeps a broken denominator off the bar
_MATRICES = ("bmatrix", "array", "matrix")


def aligned(rows: list[str]) -> str:
    """Rows, each holding its ``&``, as one ``aligned`` block."""
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def fit(latex: str, width: float) -> str:
    """`latex` with line breaks where it is wider than `width` digits."""
    nodes = read_formula(latex)
    if width_of(nodes) <= width or latex.startswith(r"\begin{tabular}"):
        return latex
    return aligned([f"{left} &{right}".strip() for left, right in fitted_rows(latex, width)])


def fitted_rows(latex: str, width: float) -> list[tuple[str, str]]:
    """The left and right cells of the aligned rows that set `latex` within `width` digits."""
    nodes = _trim(read_formula(latex))
    pairs: list[tuple[list[Node], list[Node]]] = [([], nodes)]
    if len(nodes) == 1 and nodes[0].kind == "aligned":
        rows = [row[0].parts for row in nodes[0].parts]
        pairs = [(_trim(cells[0]), _trim([n for c in cells[1:] for n in c])) for cells in rows]
        pairs = [(left, right) if right else ([], left) for left, right in pairs]
    margin = max(width_of(left) for left, _ in pairs)
    widest = max(width_of(right) for _, right in pairs)
    if margin > width / 4 and margin + widest > width:  # long names: set every row flush left
        blank = Node("blank", " ", 0)
        margin, pairs = 0, [([], _trim([*left, blank, *right])) for left, right in pairs]
    fitted = []
    for left, right in pairs:
        first, *rest = _lines(right, width - margin)
        fitted += [(source_of(left), first), *(("", rf"\quad {line}") for line in rest)]
    return fitted


def _trim(nodes: list[Node]) -> list[Node]:
    solid = [k for k, node in enumerate(nodes) if node.kind != "blank"]
    return nodes[solid[0] : solid[-1] + 1] if solid else []


def _pieces(nodes: list[Node], width: float) -> list[list[Node]]:
    """Cut at the places where a line may break."""
    pieces: list[list[Node]] = [[]]
    previous = Node("blank", "", 0)
    for node in nodes:
        if pieces[-1] and (
            (node.source in _BREAK_BEFORE and previous.source not in _UNARY_AFTER)
            or (node.kind == "fence" and previous.kind in ("fence", "script"))
            or (node.kind in _MATRICES and previous.kind == "fraction")
            or (previous.source in (r"\;", r"\quad") and node.kind != "blank")
            or (node.source == "=" and width_of(pieces[-1]) > width / 3)
        ):
            pieces.append([])
        pieces[-1].append(node)
        previous = previous if node.kind == "blank" else node
    return pieces


def _lines(nodes: list[Node], width: float) -> list[str]:
    if width_of(nodes) <= width:
        return [source_of(nodes)]
    width = max(width - _INDENT, _NARROWEST)
    lines: list[str] = []
    room = 0.0
    for piece in _pieces(nodes, width):
        if (needed := width_of(piece)) <= room and lines:
            lines[-1] += source_of(piece)
            room -= needed
        else:
            lines += [source_of(piece)] if needed <= width else _break_piece(piece, width)
            room = width - needed
    return [("{}" if k and line[:1] in "+-" else "") + line.strip() for k, line in enumerate(lines)]


def _break_piece(piece: list[Node], width: float) -> list[str]:
    """Break inside the widest node of a piece that has no break of its own."""
    place = max(range(len(piece)), key=lambda k: piece[k].width)
    before, node, after = piece[:place], piece[place], piece[place + 1 :]
    if width_of(before + after) > width / 2 and node.width <= width:
        parts = [part for part in (before, [node, *after] if before else [node]) if part]
        if before or after:
            parts += [] if before else [after]
            if _trim(parts[-1]) and _trim(parts[-1])[0].source not in ("^", "_"):
                return [line for part in parts for line in _lines(part, width + _INDENT)]
    lines = _break_node(node, max(width - width_of(before + after), _NARROWEST))
    lines[0] = source_of(before) + lines[0]
    lines[-1] += source_of(after)
    return lines


def _block(nodes: list[Node], width: float) -> str:
    first, *rest = _lines(nodes, width)
    return aligned([f"&{first}", *(rf"&\quad {line}" for line in rest)]) if rest else first


def _break_node(node: Node, width: float) -> list[str]:
    if node.kind == "fraction" and len(node.parts) == 2:
        top, bottom = (_block(part, width - 1) for part in node.parts)
        bottom = bottom.replace("aligned}\n&", "aligned}\n&" + _STRUT, 1)
        return [rf"\frac{{{top}}}{{{bottom}}}"]
    if node.kind == "fence":
        inner = _trim(node.parts[0])
        if len(inner) == 1 and inner[0].kind in _MATRICES:
            return _break_matrix(inner[0], width)
        lines = _lines(inner, width - 2)  # plain brackets, since \left cannot span lines
        lines[0] = node.opening.replace(r"\left", r"\bigl", 1) + " " + lines[0]
        lines[-1] += node.closing.replace(r"\right", r"\bigr", 1)
        return lines
    if node.kind == "group":
        return [f"{{{_block(node.parts[0], width)}}}"]
    if node.kind == "text":
        words = textwrap.wrap(
            node.source[6:-1], int(width), break_long_words=False, break_on_hyphens=False
        )
        return [rf"\text{{{line} }}" for line in words] or [node.source]
    if node.kind == "number" and node.width > _LONGEST_NUMBER:
        runs = textwrap.wrap(node.source, int(width) - 2)
        return [run + r"\backslash" for run in runs[:-1]] + runs[-1:]
    if node.kind == "aligned":
        return [f"{left} {right}" for left, right in fitted_rows(node.source, width)]
    return _break_matrix(node, width) if node.kind in _MATRICES else [node.source]


def _break_matrix(matrix: Node, width: float) -> list[str]:
    """Set a few columns at a time or, if one is too wide, an entry at a time."""
    rows, widths = [row[0].parts for row in matrix.parts], column_widths(matrix)
    if max(widths) + 3 > width:
        lines = []
        for i, row in enumerate(rows, 1):
            for j, cell in enumerate(row, 1):
                first, *rest = _lines(_trim(cell), width - 7)
                lines += [rf"({i},{j})\colon {first}", *(rf"\qquad {line}" for line in rest)]
        return [r"\text{the matrix with entries}", *lines]
    groups: list[list[int]] = [[]]
    for j, needed in enumerate(widths):
        if sum(widths[k] + 2 for k in groups[-1]) + needed + 3 > width or len(groups[-1]) == 10:
            groups.append([])
        groups[-1].append(j)
    lines = []
    for group in groups:
        tall = r" \\[4pt] " if r"\frac" in matrix.source else r" \\ "
        body = tall.join("&".join(source_of(row[j]) for j in group) for row in rows)
        span = f"s {group[0] + 1} to {group[-1] + 1}" if group[1:] else f" {group[0] + 1}"
        lines += [rf"\text{{column{span}:}}", rf"\begin{{bmatrix}}{body}\end{{bmatrix}}"]
    return lines
