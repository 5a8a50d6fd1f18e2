"""The keywords that the extension defines, and the signatures and docstrings that follow from them."""

import difflib
import functools
import inspect
import json
import textwrap
from collections.abc import Callable
from keyword import iskeyword
from typing import Any, ParamSpec, TypedDict, TypeVar

from portent import _native

P = ParamSpec("P")
R = TypeVar("R")


class Keyword(TypedDict):
    """One option. `value` is what the command's help calls its value, such as DURATION."""

    name: str
    arity: str
    value: str
    choices: list[tuple[str, str]]
    default: str | None
    help: str


def _own(name: str, arity: str, value: str, text: str) -> Keyword:
    return Keyword(name=name, arity=arity, value=value, choices=[], default=None, help=text)


DEFINITIONS: dict[str, Any] = json.loads(_native.definitions())

# The sets of keywords that several calls share.
GROUPS: dict[str, list[Keyword]] = {
    "reading": DEFINITIONS["reading"],
    "history": DEFINITIONS["history"],
    "training": DEFINITIONS["training"],
    "saved": DEFINITIONS["saved"],
    "export": DEFINITIONS["export"],
    "common": [
        _own("model", "one", "NAME", "Which of a store's models [default: the one that `Store` was given]"),
        _own("threads", "one", "N", "How many threads to use; results never depend on it [default: one a core]"),
        _own("quiet", "flag", "", "Show no progress and no notes. Warnings still go through `warnings`"),
    ],
}


@functools.cache
def sources() -> frozenset[str]:
    """Return the names of the keywords that take a table or a path."""
    lists = [*GROUPS.values(), *(question["keywords"] for question in DEFINITIONS["questions"])]
    return frozenset(keyword["name"] for keywords in lists for keyword in keywords if keyword["arity"] == "source")


def python_name(keyword: Keyword) -> str:
    """Return the keyword's name, with an underscore after one that Python reserves."""
    return keyword["name"] + "_" * iskeyword(keyword["name"])


def annotation(keyword: Keyword) -> str:
    """Return the keyword's type, in the names of `portent._types`."""
    value = keyword["value"]
    if keyword["arity"] == "flag":
        return "bool"
    if keyword["choices"]:
        return f"Literal[{', '.join(json.dumps(name) for name, _ in keyword['choices'])}] | None"
    if keyword["name"] == "deadline_by":
        return "Deadlines | None"
    if "=" in value:
        return "Assignments | None"
    if keyword["arity"] == "many" or "," in value:
        return "Names | None"
    if keyword["name"] == "since":
        return "Time | Duration | None"
    kinds = {
        "Source": ["SOURCE"],
        "Duration": ["DURATION"],
        "Time": ["TIME"],
        "Zone": ["ZONE"],
        "Name": ["ID", "TYPE"],
        "int": ["N", "K", "EVENTS"],
        "float": ["FRACTION", "RATE", "SURPRISE", "WEIGHT"],
    }
    return next((kind for kind, values in kinds.items() if value in values), "str") + " | None"


def describe(keyword: Keyword) -> list[str]:
    """Return the keyword's lines under `Args:` in a docstring."""
    text = " ".join(keyword["help"].replace("\n\n", ". ").split())
    if keyword["name"] == "exit_code":
        text = "List only alerts, so that a table with no rows means that all is well"
    if keyword["default"]:
        text += f" [default: {keyword['default']}]"
    stop = "" if text.endswith((".", "?")) else "."
    lines = [f"{python_name(keyword)}: {text}{stop}"]
    lines += [f'    "{name}"' + (f": {meaning}." if meaning else "") for name, meaning in keyword["choices"]]
    wrapper = textwrap.TextWrapper(112, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return [part for line in lines for part in wrapper.wrap(line)]


def takes(*groups: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spell out a function's `**options` in its signature and docstring, and refuse any other keyword.

    They are the keywords of these groups, and the common ones. The docstring must end with its `Args:`, if it has any.
    """
    groups = (*groups, "common")
    keywords = [keyword for group in groups for keyword in GROUPS[group]]

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        signature = signature.replace(parameters=[*own, *map(_parameter, keywords)])

        @functools.wraps(function)
        def checked(*arguments: P.args, **given: P.kwargs) -> R:
            for name in given.keys() - signature.parameters.keys():
                nearest = difflib.get_close_matches(name, signature.parameters.keys() - {"self"}, 1)
                hint = f". Did you mean {nearest[0]!r}?" if nearest else ""
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}{hint}")
            return function(*arguments, **given)

        text = inspect.cleandoc(function.__doc__ or "")
        heading = [] if "\nArgs:\n" in text else ["", "Args:"]
        checked.__doc__ = "\n".join([text, *heading, *map(_described, groups)])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


@functools.cache
def _described(group: str) -> str:
    return "\n".join(line for keyword in GROUPS[group] for line in describe(keyword))


def _parameter(keyword: Keyword) -> inspect.Parameter:
    default = False if keyword["arity"] == "flag" else None
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(python_name(keyword), kind, default=default, annotation=annotation(keyword))
