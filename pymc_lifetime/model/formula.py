"""What a formula says, apart from its values: the covariates that it reads, and the slips that it may hold."""

import ast
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetime._utils.text import printable
from pymc_lifetime.data.words import speaks_of
from pymc_lifetime.errors import DataError
from pymc_lifetime.model.stresses import ACTIVATION_ENERGY, RELATIONSHIPS, Relationship

# Functions with which a formula takes care of missing values itself.
_FILLERS = {"fillna", "isna", "notna", "isnull", "notnull", "isnan", "nan_to_num"}
# Functions that give true or false.
_TESTS = {"isin", "between", "isna", "notna", "isnull", "notnull", "isnan"}
_STATISTIC = re.compile(r"(nan)?(mean|average|median|std|var|min|max|ptp|sum|quantile|percentile)")


def offset(values: Any) -> Any:
    """A term whose coefficient is 1, as in R."""
    if np.ndim(values) != 1 or getattr(values, "dtype", np.dtype(object)).kind not in "fiub":
        raise DataError("an offset must be one column of numbers")
    return values * 1.0


_FUNCTIONS = [offset, *(part for each in RELATIONSHIPS.values() for part in (each.function, each.offset) if part)]
CONTEXT = {function.__name__: function for function in _FUNCTIONS}


@dataclass
class _Code:
    """A factor as Python. `aliases` has the column behind each name that stands for one in backticks."""

    text: str
    nodes: list[ast.AST]
    aliases: dict[str, str]

    def column(self, node: ast.AST) -> str | None:
        """The name of the column, if the node can be one."""
        if isinstance(node, ast.Call) and _function(node) == "Q" and node.args:
            return getattr(node.args[0], "value", None)
        return self.aliases.get(node.id, node.id) if isinstance(node, ast.Name) else None

    @functools.cached_property
    def calls(self) -> list[ast.Call]:
        return [node for node in self.nodes if isinstance(node, ast.Call)]

    @functools.cached_property
    def function(self) -> str | None:
        """The name of the function, if the whole factor is a call of one."""
        whole = getattr(self.nodes[0], "body", None)
        return whole.func.id if isinstance(whole, ast.Call) and isinstance(whole.func, ast.Name) else None

    @functools.cached_property
    def bare_column(self) -> str | None:
        """The name of the column, if the whole factor is one, or ``C`` of one."""
        if self.function != "C":
            return self.text if isinstance(self.nodes[0], ast.Name) else None
        call = self.calls[0]
        return self.column(call.args[0]) if len(call.args) == 1 and not call.keywords else None

    @functools.cached_property
    def columns(self) -> set[str | None]:
        """The names that are used as values. A column may have the name of a function, such as ``scale``."""
        functions = [call.func for call in self.calls]
        attributes = [node.value for node in self.nodes if isinstance(node, ast.Attribute)]
        modules = [node for node in attributes if self.column(node) in ("np", "contr")]
        return {self.column(node) for node in self.nodes if node not in functions + modules}

    @functools.cached_property
    def multiplies(self) -> bool:
        has_sign = any(isinstance(node, ast.Mult | ast.Pow) for node in self.nodes)
        return has_sign or not {"power", "pow", "square"}.isdisjoint(map(_function, self.calls))

    @functools.cached_property
    def compares(self) -> bool:
        has_sign = any(isinstance(node, ast.Compare) for node in self.nodes)
        return has_sign or not {"isin", "between"}.isdisjoint(map(_function, self.calls))

    @functools.cached_property
    def needs_integers(self) -> bool:
        has_bits = any(isinstance(node, ast.BitAnd | ast.BitOr) for node in self.nodes)
        return has_bits or "C" in map(_function, self.calls)


def _function(call: ast.Call) -> str:
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _has_untold_unit(call: ast.Call) -> bool:
    """Whether it takes a temperature first, and no unit after its stresses."""
    relationship = RELATIONSHIPS.get(_function(call))
    if relationship is None or ACTIVATION_ENERGY not in relationship.constants:
        return False
    return 0 < len(call.args) <= len(relationship.constants) and all(each.arg != "unit" for each in call.keywords)


def _code(text: str, is_name: bool) -> _Code:
    from formulaic.utils.code import sanitize_variable_names

    aliases: dict[str, str] = {}
    tree: ast.AST = ast.Name(text) if is_name else ast.parse(sanitize_variable_names(text, {}, aliases), mode="eval")
    return _Code(text, list(ast.walk(tree)), aliases)


def _codes(parsed: Any) -> list[_Code]:
    factors = dict.fromkeys(factor for term in parsed for factor in term.factors)
    return [_code(factor.expr, factor.eval_method.value == "lookup") for factor in factors]


def _offset_of(code: _Code) -> str | None:
    """The term that a life-stress relationship brings with it."""
    if (relationship := RELATIONSHIPS.get(code.function or "")) is None or relationship.offset is None:
        return None
    return f"offset({relationship.offset.__name__}({code.text.partition('(')[2]})"


@functools.lru_cache(maxsize=256)
def _parse(text: str) -> tuple[Any, list[_Code], list[str]]:
    """The terms, their factors as Python, and the tokens. Parsing takes as long as a small fit, so they are kept."""
    import formulaic
    from formulaic.parser.algos.tokenize import tokenize

    # The family plays the intercept's part, so categories are always coded against their first level.
    parsed: Any = formulaic.Formula(f"{text} + 1")
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise DataError(f"the formula {text!r} has several parts; for a random intercept, name a group")
    codes = _codes(parsed)
    if offsets := [term for code in codes if (term := _offset_of(code))]:
        parsed = formulaic.Formula(" + ".join([text, *offsets, "1"]))
        codes = _codes(parsed)
    return parsed, codes, [token.token for token in tokenize(text)]


class Formula:
    """A formula over a table of covariates.

    Attributes
    ----------
    parsed : formulaic.Formula
    covariates : list of str
        The columns that it reads.
    needs_values : list of str
        Those of them in which no value may be missing.
    """

    def __init__(self, text: str, covariates: pd.DataFrame) -> None:
        import formulaic  # Slow to import, and most fits have no formula.

        if not isinstance(text, str) or "~" in text.strip().removeprefix("~"):
            raise ValueError(
                "a formula is text with the covariates alone, such as 'age + sex'; the data hold the times"
            )
        self.text, self._table, self._columns = text, covariates, covariates.columns.tolist()
        try:
            self.parsed, self._codes, self._tokens = _parse(text)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise DataError(f"the formula {text!r} cannot be read: {self.explained(error)}") from None
        self.covariates = self._read_by(self._codes)
        self.needs_values = self._read_by([c for c in self._codes if _FILLERS.isdisjoint(map(_function, c.calls))])
        self._refuse_false_arithmetic()
        self._refuse_hidden_offsets()

    def _read_by(self, codes: list[_Code]) -> list[str]:
        names = set().union(*(code.columns for code in codes))
        return [name for name in self._columns if name in names]

    def widened(self, column: pd.Series) -> pd.Series:
        """A covariate in 64 bits. In 16, ``200**2`` wraps around, and in 32, ``2015.0**3`` loses its last digits."""
        kind, readers = column.dtype.kind, [code for code in self._codes if column.name in code.columns]
        if kind not in "iuf" or column.dtype == np.float64:
            return column
        # Powers outgrow 64 bits too. The levels of a category stay whole, because they name its coefficients.
        is_real = any(code.multiplies for code in readers) and not any(code.needs_integers for code in readers)
        wide = "Float64" if is_real or kind == "f" else "Int64"
        wide = wide.lower() if isinstance(column.dtype, np.dtype) else wide
        if kind == "f" and any(code.compares for code in readers):
            # By its digits, so that 0.1 in 32 bits stays equal to a formula's 0.1.
            digits = column.to_numpy(getattr(column.dtype, "numpy_dtype", None), na_value=np.nan).astype(str)
            column = pd.Series(digits.astype(float), column.index, name=column.name)
        return column.astype(wide)

    def explained(self, error: Exception) -> str:
        """Why formulaic failed: the formula with the backticks that it lacks, or else the error's own words."""
        awkward = sorted((str(name) for name in self._columns if not str(name).isidentifier()), key=len, reverse=True)
        names = "|".join(re.escape(name) for name in awkward if name)
        bare = re.compile(rf"""(`[^`]*`|"[^"]*"|'[^']*')|(?<![\w.])({names or "(?!)"})(?![\w.])""")
        mended = bare.sub(lambda match: match[1] or f"`{match[2]}`", self.text)
        if mended != self.text:
            return f"a name that is not one word needs backticks, as in {mended!r}"
        return printable(str(error).partition("\n")[0])

    def _is_truth(self, code: _Code, node: ast.AST) -> bool:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor | ast.Mult):
            return self._is_truth(code, node.left) and self._is_truth(code, node.right)
        if isinstance(node, ast.Compare) or (isinstance(node, ast.Call) and _function(node) in _TESTS):
            return True
        column = self._table.get(code.column(node))
        return isinstance(column, pd.Series) and column.dtype.kind == "b"

    def _operations(self, kind: type[ast.operator]) -> Iterator[tuple[_Code, bool]]:
        """Each use of an operator: its factor, and whether both sides are true or false."""
        for code in self._codes:
            for node in code.nodes:
                if isinstance(node, ast.BinOp) and isinstance(node.op, kind):
                    yield code, self._is_truth(code, node.left) and self._is_truth(code, node.right)

    def _refuse_false_arithmetic(self) -> None:
        if not all(on_truths for _, on_truths in self._operations(ast.BitXor)):
            raise DataError(f"^ is no power in Python; write **, as in {self.text.replace('^', '**')!r}")
        # Outside a function, a power crosses terms, and one term crossed with itself is that term.
        for (base, sign), power in zip(itertools.pairwise(self._tokens), self._tokens[2:], strict=False):
            if sign in ("^", "**") and base != ")":
                name = f"`{base}`" if base in self._columns and not base.isidentifier() else base
                raise DataError(f"{printable(name + sign + power)} is no power here; write {f'I({name}**{power})'!r}")
            # A slash nests terms, and x nested in the intercept is x.
            if (base, sign) == ("1", "/"):
                raise DataError("1/x is no quotient in a formula, but just x; write it inside I(), as in 'I(1/x)'")

    def _refuse_hidden_offsets(self) -> None:
        """Inside another term an offset would get a coefficient, or be lost."""
        crossed = {factor.expr for term in self.parsed if len(term.factors) > 1 for factor in term.factors}
        for code in self._codes:
            for name in map(_function, code.calls[code.function is not None :]):
                if name == "offset" or (name in RELATIONSHIPS and RELATIONSHIPS[name].offset):
                    raise DataError(f"{name}() must be a term of its own, not a part of {code.text!r}")
            if code.function == "offset" and code.text in crossed:
                raise DataError(f"{code.text!r} cannot be in an interaction; multiply inside offset()")
        if sum(token.startswith("offset(") for token in set(self._tokens)) > len(self.offsets):
            raise DataError("a minus removes a term, so it would drop an offset; write offset(-x) to subtract x")

    @property
    def offsets(self) -> list[str]:
        """The terms whose coefficient is 1."""
        return [code.text for code in self._codes if code.function == "offset"]

    @property
    def relationships(self) -> dict[str, Relationship]:
        """The factors that are life-stress relationships."""
        return {code.text: RELATIONSHIPS[code.function] for code in self._codes if code.function in RELATIONSHIPS}

    def doubts(self) -> Iterator[str]:
        """A warning for each sum of truths, and each temperature that is taken as Celsius against its name."""
        for text in dict.fromkeys(code.text for code, on_truths in self._operations(ast.Add) if on_truths):
            yield f"in {text!r}, + between true and false means 'or'; to count, write 1*a + 1*b, and for 'or', a | b"
        for code in self._codes:
            for call in code.calls:
                name = code.column(call.args[0]) if _has_untold_unit(call) else None
                for scale in ("kelvin", "fahrenheit"):
                    if name and speaks_of(name, scale):
                        written = name if name.isidentifier() else f"`{name}`"
                        function, others = _function(call), ", ..." * (len(call.args) + len(call.keywords) > 1)
                        yield (
                            f"{function} takes {name!r} as Celsius, but its name says {scale}; write "
                            f"{function}({written}{others}, unit='{scale[0].upper()}'), or unit='C' if it is Celsius"
                        )

    @property
    def summands(self) -> dict[str, str]:
        """Each term with its covariate, if the formula only adds up covariates, bare or as in ``C(name)``."""
        _, *terms = self.parsed
        _, *codes = self._codes
        names = {code.text: code.bare_column for code in codes}
        is_sum = all(len(term.factors) == 1 for term in terms) and set(names.values()) <= set(self.covariates)
        return {text: str(name) for text, name in names.items()} if is_sum else {}

    @property
    def computes(self) -> bool:
        """Whether any factor is more than a column's name."""
        return any(code.calls or len(code.nodes) > 2 for code in self._codes)

    def statistic(self) -> str | None:
        """The first factor that calls for a statistic of a whole column, such as ``x.max()``."""
        for code in self._codes:
            for call in code.calls:
                is_along_rows = any(keyword.arg == "axis" for keyword in call.keywords) or any(
                    isinstance(argument, ast.List | ast.Tuple) for argument in call.args[:1]
                )
                if _STATISTIC.fullmatch(_function(call)) and not is_along_rows and self._reads_a_column(code, call):
                    return code.text
        return None

    def _reads_a_column(self, code: _Code, node: ast.AST) -> bool:
        return any(code.column(part) in self.covariates for part in ast.walk(node))
