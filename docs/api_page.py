"""Write docs/api.md from the public names' signatures and docstrings: `python docs/api_page.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import calliope_ext

PAGE = Path(__file__).with_name("api.md")
HEAD = """\
# Python API

<!-- Written by `python docs/api_page.py` from the source. Edit the docstrings, not this page. -->

Everything here is imported from `calliope_ext`, and is typed. The packages below it are internal.
The usual objects chain, and the [tutorial](tutorial.md#in-a-notebook) shows them at work:

```python
from calliope_ext import read_model

result = read_model("model.yaml").fit().solve(time_limit=60)
result.save("out")
print(result.summary.objective, result.expost().true_cost)
```

`result.model` is a Calliope model. Beside Calliope's own results, it has `part_load_on` and
`part_load_active_cap` by node, tech and timestep. A running unit's load is
`part_load_flow / part_load_full_flow`.

`FittedModel.to_calliope` is for building and solving a model yourself. Nothing then checks that the
flows are on their fits, so use `formulation="sos2"` where wasting a carrier may pay.\
"""


def page() -> str:
    public = {name: getattr(calliope_ext, name) for name in calliope_ext.__all__}
    parts = [HEAD]
    for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        names = [name for name in public if is_kind(public[name])]
        parts += [f"## {title}", ", ".join(f"[`{name}`](#{name.lower()})" for name in names)]
        for name in names:
            describe = _class if inspect.isclass(public[name]) else _function
            parts += [f"### `{name}`", *describe(name, public[name])]
    return "\n\n".join(filter(None, parts)) + "\n"


def _class(name: str, cls: type) -> Iterator[str]:
    yield _prose(cls)
    if issubclass(cls, BaseException):
        yield f"A subclass of `{cls.__base__.__name__}`."
        return
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("calliope_ext")]
    parent = cls.__base__.__name__
    if is_derived := parent in calliope_ext.__all__:
        yield f"A subclass of [`{parent}`](#{parent.lower()}). Only what differs is listed."
        ours = [cls]
    attributes: dict[str, tuple[str, str]] = {}
    for key, written, meaning in (each for base in ours for each in _attributes(base)):
        is_known = key in attributes or (is_derived and hasattr(cls.__base__, key))
        if meaning or not is_known:  # an override without a docstring means the same
            attributes[key] = written, meaning
    rows = [
        f"| `{key}` | `{kind}` | {' '.join(meaning.split())} |"
        for key, (written, meaning) in attributes.items()
        if not key.startswith("_") and (kind := written.replace("|", r"\|"))
    ]
    yield rows and "\n".join(["| attribute | type | meaning |", "|---|---|---|", *rows])
    for key in dict.fromkeys(key for base in ours for key in vars(base)):
        member = inspect.getattr_static(cls, key)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if is_method and not key.startswith("_") and (member.__doc__ or not is_derived):
            yield f"#### `{name}.{key}`"
            yield from _function(key, getattr(cls, key))


def _attributes(cls: type) -> Iterator[tuple[str, str, str]]:
    """The name, type and docstring of each field and property."""
    for node, after in pairwise([*_source(cls).body, None]):
        if isinstance(node, ast.AnnAssign):
            meaning = after.value.value if isinstance(after, ast.Expr) else ""
            yield node.target.id, _written(node.annotation), meaning
        elif isinstance(node, ast.FunctionDef) and any(
            ast.unparse(decorator).endswith("property") for decorator in node.decorator_list
        ):
            yield node.name, _written(node.returns), ast.get_docstring(node) or ""


def _function(name: str, function: Any) -> Iterator[str]:
    """With the types as the source writes them, and the defaults as their values."""
    node = _source(function)
    types = {each.arg: each.annotation for each in ast.walk(node.args) if isinstance(each, ast.arg)}
    arguments = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        if each.name != "self":
            value = "..." if callable(each.default) else repr(each.default)
            default = "" if each.default is each.empty else f" = {value}"
            stars = "**" * (each.kind == each.VAR_KEYWORD)
            arguments.append(f"{stars}{each.name}: {_written(types[each.name])}{default}")
    end = f") -> {_written(node.returns)}"
    text = f"{name}({', '.join(arguments)}{end}"
    if len(text) > 90:
        text = "\n".join([f"{name}(", *(f"    {argument}," for argument in arguments), end])
    yield f"```python\n{text}\n```"
    yield _prose(function)


def _prose(thing: Any) -> str:
    """A docstring, with its `Args:` and `Raises:` as lists."""
    text = ast.get_docstring(_source(thing)) or ""
    text = re.sub(r"^Args:\n", "", text, flags=re.M).replace("Raises:\n", "Raises:\n\n")
    return re.sub(r"^    (\w+):", r"- `\1`:", text, flags=re.M)


def _source(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _written(annotation: ast.expr) -> str:
    """A type as the source writes it. `Result.model` is a descriptor that gives the model."""
    return ast.unparse(annotation).strip("'").replace("_LazyModel", "calliope.Model | None")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
