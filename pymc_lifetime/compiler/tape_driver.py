"""The machine code that runs any `tape`: forwards for the value, and backwards for the gradient.

See Griewank and Walther (2008), chapter 3.
"""

import ctypes
import functools
from typing import Any, NamedTuple

from pymc_lifetime.compiler.processor import address_of, compile_function

# Samplers call a function of (size, point, gradient out, value out, tape), which returns 0 or one of these codes.
# nutpie takes a positive code as a divergence, and a negative one as the end of the run.
_NOT_FINITE, _NO_MEMORY = 4, -1
_BATCH_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 5)


class Header(NamedTuple):
    """A tape as the driver reads it. Its memory is a copy of `initial`: the slots, and then their adjoints."""

    n_inputs: int
    n_slots: int
    n_bytes: int
    n_stages: int
    stages: int
    products: int
    initial: int
    n_kept: int
    kept: int


class Product(NamedTuple):
    """``target += source * factor``, by their places in memory. A source of 0 adds nothing, whatever the factor."""

    target: int
    source: int
    factor: int


class Stage(NamedTuple):
    """The products up to the number `end`, and then any kernel.

    Its arguments are places in memory, except that a constant `table` has an address, and stands in for `columns`.
    """

    end: int
    kernel: int = 0
    rows: int = 0
    shared: int = 0
    table: int = 0
    columns: int = 0
    out: int = 0


def _load_fields(record: Any, pointer: str) -> str:
    return "\n".join(
        f"%{pointer}.{name}.at = getelementptr i64, ptr %{pointer}, i64 {i}\n"
        f"%{pointer}.{name} = load i64, ptr %{pointer}.{name}.at"
        for i, name in enumerate(record._fields)
    )


def _for(i: str, count: str, body: str, first: str = "0") -> str:
    return f"""br label %{i}.start
        {i}.start: br label %{i}.test
        {i}.test: %{i} = phi i64 [{first}, %{i}.start], [%{i}.next, %{i}.step]
        %{i}.more = icmp slt i64 %{i}, {count}
        br i1 %{i}.more, label %{i}.body, label %{i}.end
        {i}.body: {body}
        br label %{i}.step
        {i}.step: %{i}.next = add i64 %{i}, 1
        br label %{i}.test
        {i}.end:"""


def _get(name: str, array: str, index: str, kind: str = "double") -> str:
    """Loads ``%name``, whose address is then ``%name.at``."""
    return f"%{name}.at = getelementptr {kind}, ptr {array}, i64 {index}\n%{name} = load {kind}, ptr %{name}.at"


def _set(name: str, array: str, index: str, value: str) -> str:
    return f"%{name}.to = getelementptr double, ptr {array}, i64 {index}\nstore double {value}, ptr %{name}.to"


def _add(name: str, array: str, index: str, value: str) -> str:
    return f"""{_get(name, array, index)}
        %{name}.sum = fadd double %{name}, {value}
        store double %{name}.sum, ptr %{name}.at"""


def _open(record: Any, name: str, array: str, index: str) -> str:
    address = f"%{name} = getelementptr [{len(record._fields)} x i64], ptr {array}, i64 {index}"
    return f"{address}\n{_load_fields(record, name)}"


def _stages() -> str:
    product = [
        _open(Product, "product", "%products", "%p"),
        _get("source", "%memory", "%product.source"),
        # An output that the total does not use may have an infinite slope.
        "%used = fcmp une double %source, 0.0\nbr i1 %used, label %multiply, label %p.step\nmultiply:",
        _get("factor", "%memory", "%product.factor"),
        "%share = fmul double %source, %factor",
        _add("target", "%memory", "%product.target", "%share"),
    ]
    steps = [
        _open(Stage, "stage", "%stages", "%s"),
        "%first = load i64, ptr %n_done\nstore i64 %stage.end, ptr %n_done",
        _for("p", "%stage.end", "\n".join(product), "%first"),
        "%has_kernel = icmp ne i64 %stage.kernel, 0\nbr i1 %has_kernel, label %call, label %s.step\ncall:",
        *(f"%{name} = getelementptr double, ptr %memory, i64 %stage.{name}" for name in ("shared", "columns", "out")),
        *(f"%{name} = inttoptr i64 %stage.{name} to ptr" for name in ("kernel", "table")),
        "%is_constant = icmp ne i64 %stage.table, 0\n%read = select i1 %is_constant, ptr %table, ptr %columns",
        "call void %kernel(i64 1, i64 %stage.rows, i64 %stage.rows, ptr %shared, ptr %read, ptr %out)",
    ]
    return "store i64 0, ptr %n_done\n" + _for("s", "%tape.n_stages", "\n".join(steps))


def _pointer_to(function: Any) -> str:
    return f"inttoptr (i64 {address_of(function)} to ptr)"


def _module() -> str:
    # Python's own allocator is there on every system, and these functions need no lock.
    malloc, free, copy = map(
        _pointer_to, (ctypes.pythonapi.PyMem_RawMalloc, ctypes.pythonapi.PyMem_RawFree, ctypes.memmove)
    )
    inputs = _get("x", "%point", "%g") + "\n" + _set("g", "%memory", "%g", "%x")
    # A product with 0 is NaN unless the factor is finite. The adjoint of the total collects those.
    gradient = [
        _get("partial", "%adjoints", "%h"),
        _set("h", "%gradient", "%h", "%partial"),
        "%doubt = fmul double %partial, 0.0",
        _add("doubts", "%adjoints", "%tape.n_inputs", "%doubt"),
    ]
    keep = [
        _get("which", "%kept", "%k", "i64"),
        _get("content", "%memory", "%which"),
        _set("k", "%copies", "%k", "%content"),
    ]
    pointers = [f"%{name} = inttoptr i64 %tape.{name} to ptr" for name in ("stages", "products", "initial", "kept")]
    run = [
        "define i64 @run(ptr %point, ptr %gradient, ptr %value, ptr %tape, i64 %n_copies, ptr %copies) {\nentry:",
        "%n_done = alloca i64",
        _load_fields(Header, "tape"),
        *pointers,
        f"%memory = call ptr {malloc}(i64 %tape.n_bytes)",
        "%failed = icmp eq ptr %memory, null\nbr i1 %failed, label %refuse, label %work",
        f"refuse: ret i64 {_NO_MEMORY}\nwork:",
        f"call ptr {copy}(ptr %memory, ptr %initial, i64 %tape.n_bytes)",
        "%adjoints = getelementptr double, ptr %memory, i64 %tape.n_slots",
        _for("g", "%tape.n_inputs", inputs),
        _stages(),
        _for("h", "%tape.n_inputs", "\n".join(gradient)),
        _for("k", "%n_copies", "\n".join(keep)),
        _get("total", "%memory", "%tape.n_inputs"),
        "store double %total, ptr %value",
        _get("all.doubts", "%adjoints", "%tape.n_inputs"),
        "%nothing = fmul double %total, 0.0\n%finite = fcmp ord double %nothing, %all.doubts",
        f"call void {free}(ptr %memory)",
        f"%code = select i1 %finite, i64 0, i64 {_NOT_FINITE}\nret i64 %code\n}}",
    ]
    one = """define i64 @one(i64 %size, ptr %point, ptr %gradient, ptr %value, ptr %tape) {
        %code = call i64 @run(ptr %point, ptr %gradient, ptr %value, ptr %tape, i64 0, ptr null)
        ret i64 %code
        }"""
    each_point = """%offset = mul i64 %i, %tape.n_inputs
        %copied = mul i64 %i, %tape.n_kept
        %point = getelementptr double, ptr %points, i64 %offset
        %gradient = getelementptr double, ptr %gradients, i64 %offset
        %value = getelementptr double, ptr %values, i64 %i
        %copy = getelementptr double, ptr %copies, i64 %copied
        call i64 @run(ptr %point, ptr %gradient, ptr %value, ptr %tape, i64 %tape.n_kept, ptr %copy)"""
    many = [
        "define i64 @many(i64 %n, ptr %points, ptr %gradients, ptr %values, ptr %tape, ptr %copies) {\nentry:",
        _load_fields(Header, "tape"),
        _for("i", "%n", each_point),
        "ret i64 ptrtoint (ptr @one to i64)\n}",
    ]
    return "\n".join([*run, one, *many])


@functools.cache
def driver(optimized: bool) -> Any:
    """Runs a tape at many points, and returns the address of the function for one."""
    return compile_function(_module(), "many", _BATCH_SIGNATURE, optimized=optimized)


@functools.cache
def copier() -> Any:
    """A function of (size, size, point, out, tape) with which a sampler stores each point as it is."""
    body = _for("i", "%size", _get("x", "%point", "%i") + "\n" + _set("i", "%out", "%i", "%x"))
    head = "define i64 @copy(i64 %size, i64 %same, ptr %point, ptr %out, ptr %tape) {\nentry:"
    return compile_function(f"{head}\n{body}\nret i64 0\n}}", "copy", ctypes.CFUNCTYPE(ctypes.c_int64), optimized=False)
