"""Writes portent/_options.py and portent/_questions.py from the definitions in the built extension.

Run it after changing a question or an option: `python python/generate.py`. A test fails until then.
"""

import re
import textwrap
from pathlib import Path
from typing import Any

from portent._definitions import DEFINITIONS, GROUPS, Keyword, annotation, describe, python_name

HEADER = "# Written by python/generate.py from the definitions in src/session. Do not edit.\n"
TYPES = ["Assignments", "Deadlines", "Duration", "Name", "Names", "Source", "Time", "Zone"]


def used(names: list[str], code: str) -> str:
    """Return those of the names that the code's annotations use."""
    return ", ".join(name for name in names if re.search(rf"[:|] {name} \||\[{name}\]", code))


def options() -> str:
    """Return a typed dictionary for each group of keywords."""
    code = ""
    for group in sorted(GROUPS, key=lambda group: group != "common"):
        base = "TypedDict" if group == "common" else "CommonOptions"
        code += f"\n\nclass {group.title()}Options({base}, total=False):\n"
        code += "".join(f"    {python_name(keyword)}: {annotation(keyword)}\n" for keyword in GROUPS[group])
    return (
        f'{HEADER}"""The types of the keywords that several calls share."""\n\n'
        f"from typing import Literal, TypedDict\n\nfrom portent._types import {used(TYPES, code)}\n{code}"
        "\n\nclass IngestOptions(ReadingOptions, ExportOptions, total=False):\n    pass\n"
        "\n\nclass FitOptions(IngestOptions, TrainingOptions, total=False):\n    pass\n"
        "\n\nclass SparkOptions(ReadingOptions, TrainingOptions, total=False):\n    pass\n"
    )


def parameter(keyword: Keyword) -> str:
    """Return a keyword as a signature has it."""
    return f"{python_name(keyword)}: {annotation(keyword)} = {False if keyword['arity'] == 'flag' else None}"


def signature(name: str, parameters: list[str], group: str, result: str) -> str:
    """Return a method's head."""
    lines = ["self", *["*"] * bool(parameters), *parameters, f"**options: Unpack[{group.title()}Options]"]
    return f"def {name}(\n" + "".join(f"    {line},\n" for line in lines) + f") -> {result}:"


def method(question: dict[str, Any]) -> str:
    """Return a question's method."""
    name = question["name"]
    keywords: list[Keyword] = question["keywords"]
    group = {"history": "history", "test": "reading", None: "common"}[question["events"]]
    code = ""
    result = "pa.Table"
    # With `graph`, the answer is text.
    for graph in (keyword for keyword in keywords if keyword["name"] == "graph"):
        others = [parameter(keyword) for keyword in keywords if keyword is not graph]
        required = f"graph: {annotation(graph).removesuffix(' | None')}"
        code += f"@overload\n{signature(name, [*others, 'graph: None = None'], group, 'pa.Table')} ...\n\n"
        code += f"@overload\n{signature(name, [*others, required], group, 'str')} ...\n\n"
        result = "pa.Table | str"
    lines = [question["summary"] + "."]
    for paragraph in question["details"].split("\n\n"):
        lines += ["", *textwrap.wrap(paragraph, 112)]
    if keywords:
        lines += ["", "Args:", *(line for keyword in keywords for line in describe(keyword))]
    docstring = "\n".join(lines).replace("\\", "\\\\")
    code += "@takes()\n" if group == "common" else f'@takes("{group}")\n'
    code += signature(name, [parameter(keyword) for keyword in keywords], group, result) + "\n"
    return code + textwrap.indent(f'"""{docstring}\n"""\nreturn self._ask("{name}", locals())\n', "    ")


def questions() -> str:
    """Return the class that has a method for each question."""
    code = textwrap.indent("\n".join(map(method, DEFINITIONS["questions"])), "    ")
    return (
        f'{HEADER}"""A method for each question."""\n\n'
        "from __future__ import annotations\n\n"
        "from typing import TYPE_CHECKING, Literal, Unpack, overload\n\n"
        "from portent._base import Base\n"
        "from portent._definitions import takes\n"
        "from portent._options import CommonOptions, HistoryOptions, ReadingOptions\n"
        f"from portent._types import {used(TYPES, code)}\n\n"
        "if TYPE_CHECKING:\n    import pyarrow as pa\n\n\n"
        f'class Questions(Base):\n    """The questions that a model and a store both answer."""\n\n{code}'
    )


FILES = {"_options.py": options, "_questions.py": questions}

if __name__ == "__main__":
    for file, write in FILES.items():
        (Path(__file__).parent / "portent" / file).write_text(write(), encoding="utf-8")
