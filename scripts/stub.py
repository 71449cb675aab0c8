"""Write vf2spice/__init__.pyi, from which editors and type checkers learn the public names.

Options are declared once, as the fields of dataclasses, and reach a function as ``**options``. The
stub spells them out as TypedDicts that inherit as those classes do.
"""

import ast
import builtins
import inspect
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args

import vf2spice
from vf2spice.core.options import Options, words_in

STUB = Path(vf2spice.__file__).with_suffix(".pyi")
HEADER = """\
# Written by scripts/stub.py. Do not edit it: run `make stub`.

from typing import Literal, TypedDict, Unpack, overload, type_check_only
"""
# These options stand in the signatures, and not in the TypedDicts. The first two decide the type of
# a result's model. Some function drops or retypes each of the others, which a TypedDict cannot.
SPELT_OUT = {"delays", "topology", "format", "name", "reverse"}
# The results whose model is a `Model`, unless an argument asks for another type.
WITH_A_MODEL = {"Conversion", "Enforcement", "Fit", "PassiveFit"}


class Stub:
    """The parts of the stub, gathered one public name at a time."""

    def __init__(self) -> None:
        self.imports: set[str] = set()
        self.classes: dict[str, str] = {}
        self.functions: list[str] = []

    def add(self, name: str) -> None:
        thing = getattr(vf2spice, name)
        node = syntax(thing)
        is_function = isinstance(node, ast.FunctionDef)
        if is_function and (node.args.kwarg or ast.unparse(node.returns) in WITH_A_MODEL):
            self.add_function(thing)
        else:
            self.imports.add(f"from {thing.__module__} import {name} as {name}")

    def add_function(self, function: Any) -> None:
        returned = self.spelt(syntax(function).returns, function)
        parameters = inspect.signature(function).parameters.values()
        narrow = {each.name: text for each in parameters if (text := rational_type(each))}
        if returned not in WITH_A_MODEL:
            self.functions.append(self.definition(function, {}, returned))
            return
        result = f"_Rational{returned}"
        self.classes[result] = f"@type_check_only\nclass {result}({returned}):\n    model: Model"
        if narrow:
            self.functions.append("@overload\n" + self.definition(function, narrow, result))
            self.functions.append("@overload\n" + self.definition(function, {}, returned))
        else:
            self.functions.append(self.definition(function, {}, result))

    def definition(self, function: Any, narrow: dict[str, str], returned: str) -> str:
        node, options = syntax(function), options_of(function)
        own = {each.arg: each.annotation for each in node.args.args + node.args.kwonlyargs}
        listed = []
        for name, parameter in inspect.signature(function).parameters.items():
            if name in own:
                text = self.spelt(own[name], function)
            elif name in SPELT_OUT:
                declaring = next(each for each in options.__mro__ if name in declared(each))
                text = self.spelt(declared(declaring)[name], declaring)
            else:
                continue
            if parameter.kind is parameter.KEYWORD_ONLY and "*" not in listed:
                listed.append("*")
            default = "" if parameter.default is parameter.empty else " = ..."
            listed.append(f"{name}: {narrow.get(name, text)}{default}")
        if options:
            listed.append(f"**options: Unpack[{self.keywords(options)}]")
        summary = function.__doc__.splitlines()[0]
        return f'def {node.name}({", ".join(listed)}) -> {returned}:\n    """{summary}"""'

    def keywords(self, options: type) -> str:
        """Add the TypedDict of a class of options, after those of its bases. Return its name."""
        if options is Options:
            return "TypedDict"
        name, bases = f"_{options.__name__}", ", ".join(map(self.keywords, options.__bases__))
        keys = [
            f"\n    {key}: {self.spelt(annotation, options)}"
            for key, annotation in declared(options).items()
            if key not in SPELT_OUT
        ]
        self.classes[name] = f"class {name}({bases}, total=False):{''.join(keys) or ' ...'}"
        return name

    def spelt(self, annotation: ast.expr, owner: Any) -> str:
        """Return an annotation as its source has it, and import the names in it."""
        module = sys.modules[owner.__module__]
        origins = {
            alias.name: node.module
            for node in ast.walk(ast.parse(inspect.getsource(module)))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for name in (node.id for node in ast.walk(annotation) if isinstance(node, ast.Name)):
            if name not in vf2spice.__all__ and not hasattr(builtins, name):
                self.imports.add(f"from {origins.get(name, module.__name__)} import {name}")
        return ast.unparse(annotation)


def syntax(thing: Any) -> Any:
    return ast.parse(inspect.getsource(thing)).body[0]


def declared(options: type) -> dict[str, ast.expr]:
    """Return the annotation of each option that a class does not merely inherit."""
    fields = (node for node in syntax(options).body if isinstance(node, ast.AnnAssign))
    return {node.target.id: node.annotation for node in fields}


def options_of(function: Any) -> Any:
    """Return the class that a function's `with_options` names, or None."""
    for node in syntax(function).decorator_list:
        if ast.unparse(node).startswith("with_options("):
            return getattr(sys.modules[function.__module__], node.args[0].id)
    return None


def rational_type(parameter: inspect.Parameter) -> str | None:
    """Return the values of an argument under which the result's model is rational."""
    if parameter.name == "topology":
        words = get_args(words_in(parameter.annotation))
        return f"Literal{[word for word in words if word != 'physical']}"
    return {"delays": "Literal[False]", "model": "Model"}.get(parameter.name)


def stub_text() -> str:
    """Return the stub, with its imports sorted and its lines broken by ruff."""
    stub = Stub()
    for name in sorted(set(vf2spice.__all__) - {"__version__"}):
        stub.add(name)
    parts = [*sorted(stub.imports), "__version__: str", *stub.classes.values(), *stub.functions]
    text = HEADER + "\n".join(parts) + "\n"
    for command in (["check", "--select", "I", "--fix-only"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename", str(STUB)]
        text = subprocess.run(
            ruff, input=text, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    return text


if __name__ == "__main__":
    STUB.write_text(stub_text(), encoding="utf-8")
