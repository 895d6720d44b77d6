"""The other libraries, timed in an interpreter that need not have symctl.

Each line of standard input is a JSON job: an operation, its operands, and ways to skip. The reply
gives the fastest way, its CPU seconds, and the ways that ran past the cap. Whichever of Sage,
Singular, PARI and sympy can be imported takes part. Converting the operands is not timed.
"""

import contextlib
import importlib
import json
import os
import signal
import sys
import time
from fractions import Fraction
from types import SimpleNamespace

PARAMETERS = "s", "a", "b", "c"


def monomials(parts, i, j, number):
    """Entry (i, j) of P0 + a P1 + ..., as coefficients by exponents."""
    return {
        (power, *(int(k == place) for k in range(1, len(parts)))): number(text)
        for place, part in enumerate(parts)
        for power, text in enumerate(part[i][j])
        if text != "0"
    }


def grid(parts, make, number):
    rows, columns = range(len(parts[0])), range(len(parts[0][0]))
    return [[make(monomials(parts, i, j, number)) for j in columns] for i in rows]


def is_integral(matrix):
    return not any("/" in text for row in matrix for entry in row for text in entry)


def routh(coefficients):
    upper, lower = coefficients[::2], coefficients[1::2]
    while lower:
        if lower[0] * upper[0] <= 0:
            return False
        ratio, padded = upper[0] / lower[0], [*lower[1:], 0]
        upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], padded, strict=False)]
    return True


def load_sage():
    for part in ("modules", "flint", "pari", "singular"):
        importlib.import_module(f"passagemath_{part}")
    return importlib.import_module("sage.all__sagemath_modules")


def sage_ways():
    sage = load_sage()

    def over(base):
        def read(*matrices):
            if base is sage.ZZ and not all(map(is_integral, matrices)):
                raise NotImplementedError
            ring = base["s"]
            return [
                sage.matrix(ring, [[ring([base(c) for c in x]) for x in row] for row in matrix])
                for matrix in matrices
            ]

        return read

    def parametric(*parts):
        ring = sage.PolynomialRing(sage.QQ, PARAMETERS)
        return [sage.matrix(ring, grid(parts, ring, sage.QQ))]

    for read in (over(sage.QQ), over(sage.ZZ)):
        yield "product", read, lambda a, b: a * b
        yield "det", read, lambda a: a.det()
        yield "adjugate", read, lambda a: a.adjugate()
    read = over(sage.QQ)
    yield "hermite", read, lambda a: a.hermite_form(transformation=True)
    yield "invariants", read, lambda a: a.smith_form(transformation=False)
    yield "smith", read, lambda a: a.smith_form()
    yield "popov", read, lambda a: a.popov_form()
    yield "kernel", read, lambda a: a.minimal_kernel_basis()
    yield "gcrd", read, lambda a: a.reduced_form(include_zero_vectors=False)
    yield "hurwitz", read, lambda a: routh(a[0, 0].list()[::-1])
    yield "parametric det", parametric, lambda a: a.det()
    yield "parametric adjugate", parametric, lambda a: a.adjugate()


def singular_ways():
    """A reduced Gröbner basis of the row module is the Popov form, up to scaling. With the
    positions ordered first it is the Hermite form, and an appended identity gives the transform.
    """
    sage = load_sage()
    interface = importlib.import_module("sage.libs.singular.function")
    options = importlib.import_module("sage.libs.singular.option").opt
    options["redSB"] = options["redTail"] = True
    for library in ("linalg.lib", "jacobson.lib"):
        interface.lib(library)
    names = "det", "adjoint", "smith", "std", "syz", "module"
    call = SimpleNamespace(**{name: interface.singular_function(name) for name in names})

    def generators(*parts, ring=None):
        ring = ring or sage.PolynomialRing(sage.QQ, len(parts), PARAMETERS[: len(parts)])
        return [sage.matrix(ring, grid(parts, ring, sage.QQ)).transpose()]

    def with_identity(matrix):
        order = sage.TermOrder("lex", 1)
        order._singular_ringorder_column = 1
        (columns,) = generators(matrix, ring=sage.PolynomialRing(sage.QQ, 1, "x", order=order))
        return [columns.stack(sage.identity_matrix(columns.base_ring(), columns.ncols()))]

    def basis(matrix):
        return call.std(call.module(matrix))

    for prefix in ("", "parametric "):
        yield prefix + "det", generators, call.det
        yield prefix + "adjugate", generators, call.adjoint
    yield "hermite", with_identity, basis
    yield "invariants", generators, call.smith
    yield "popov", generators, basis
    yield "gcrd", generators, basis
    yield "kernel", generators, lambda a: call.std(call.syz(call.module(a)))


def pari_ways():
    pari = importlib.import_module("cypari2").Pari(size=2**28, sizemax=2**32)
    pari.default("debugmem", 0)

    def read(*matrices):
        entries = ([pari.Polrev([pari(c) for c in x]) for row in m for x in row] for m in matrices)
        return [pari.matrix(len(m), len(m[0]), x) for m, x in zip(matrices, entries, strict=True)]

    def parametric(*parts):
        return [sum(pari(name) * m for name, m in zip("1abc", read(*parts), strict=True))]

    def transposed(matrix):
        return [read(matrix)[0].mattranspose()]

    for prefix, reader in (("", read), ("parametric ", parametric)):
        yield prefix + "det", reader, pari.matdet
        yield prefix + "adjugate", reader, pari.matadjoint
        yield prefix + "adjugate", reader, lambda a: a.matadjoint(1)
    yield "product", read, lambda a, b: a * b
    yield "hermite", transposed, lambda a: a.mathnf(1)
    yield "gcrd", transposed, pari.mathnf
    yield "invariants", read, pari.matsnf
    yield "smith", read, lambda a: a.matsnf(1)
    chain = pari(
        "m -> my(p = m[1, 1], n = poldegree(p), low, high = sum(k = 0, n \\ 2,"
        " polcoef(p, n - 2*k) * x^(n - 2*k))); low = p - high;"
        " for(k = 1, n, if(poldegree(low) < n - k || sign(pollead(low)) != sign(pollead(p)),"
        " return(0)); [high, low] = [low, high % low]); 1"
    )
    yield "hurwitz", read, chain


def sympy_ways():
    import sympy
    from sympy.polys.matrices import DomainMatrix, normalforms

    def convert(parts, base):
        domain = base[sympy.symbols(PARAMETERS[: len(parts)])]
        rows = grid(parts, domain.ring.from_dict, lambda text: base.convert(sympy.Rational(text)))
        return DomainMatrix(rows, (len(rows), len(rows[0])), domain)

    def read(*matrices):
        return [convert([m], sympy.ZZ if is_integral(m) else sympy.QQ) for m in matrices]

    def rational(matrix):
        return [convert([matrix], sympy.QQ)]

    def coefficients(matrix):
        return [[sympy.QQ(*Fraction(c).as_integer_ratio()) for c in matrix[0][0][::-1]]]

    for prefix, reader in (("", read), ("parametric ", lambda *p: [convert(p, sympy.ZZ)])):
        yield prefix + "det", reader, DomainMatrix.charpoly
        yield prefix + "adjugate", reader, DomainMatrix.adj_det
    yield "product", read, DomainMatrix.matmul
    yield "invariants", rational, normalforms.invariant_factors
    yield "smith", rational, normalforms.smith_normal_decomp
    yield "hurwitz", coefficients, routh


def least_time(read, run, operands, cap):
    """The least of up to 30 runs in a child process: None past the cap, and inf on an error."""
    receiver, sender = os.pipe()
    if not (child := os.fork()):
        times, began = [], time.thread_time()
        with contextlib.suppress(Exception):
            while len(times) < 30 and time.thread_time() < began + 0.6:
                arguments = read(*operands)  # anew, since results are cached on them
                signal.setitimer(signal.ITIMER_PROF, cap)
                start = time.thread_time()
                run(*arguments)
                times.append(time.thread_time() - start)
                signal.setitimer(signal.ITIMER_PROF, 0)
        os.write(sender, str(min(times, default="inf")).encode())
        os._exit(0)
    os.close(sender)
    with os.fdopen(receiver) as pipe:
        reply = pipe.read()
    capped = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGPROF
    return None if capped else float(reply or "inf")


def fastest(ways, job):
    """Each way is stopped once it is well behind the best so far."""
    best, name, capped = job["cap"], None, []
    for index, (peer, operation, read, run) in enumerate(ways):
        if operation != job["operation"]:
            continue
        limit = min(job["cap"], 1.1 * best + 0.1)
        seconds = None if index in job["skip"] else least_time(read, run, job["operands"], limit)
        if seconds is None:
            name = name or "all"
            capped += [index] * (limit == job["cap"])
        elif seconds < best:
            best, name = seconds, peer
    return {"peer": name, "seconds": best, "capped": capped}


def main():
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the libraries print
    ways = []
    loaders = {"Singular": singular_ways, "Sage": sage_ways, "PARI": pari_ways, "sympy": sympy_ways}
    for peer, load in loaders.items():
        with contextlib.suppress(ImportError):
            ways += [(peer, *way) for way in load()]
    ways.sort(key=lambda way: way[:2] == ("Singular", "invariants"))  # the slowest goes last
    print(json.dumps(sorted({way[0] for way in ways})), file=replies, flush=True)
    for line in sys.stdin:
        print(json.dumps(fastest(ways, json.loads(line))), file=replies, flush=True)


if __name__ == "__main__":
    main()
