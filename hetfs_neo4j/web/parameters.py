"""The query parameters of each route, as pydantic models, and the Python call that a query stands for.

The options come from their one declaration in `model.options`. Only the nodes and the format are declared here.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from ..errors import HetFSError
from ..model.option_types import Option
from ..model.options import K_TOURS, PATHS, UNLIKE, VERB_OPTIONS, arguments_from_text, with_unlike
from ..support.text import quoted, unknown

MOST_SOURCES = 100
MOST_ROWS_WITH_WHY = K_TOURS.remote_most

RowFormat = Literal["json", "csv"]
CallFormat = Literal[RowFormat, "python", "command"]
_NODE_HELP = "A key or a name."
_FORMAT_HELP = "The form of the answer."


class BadParameter(HetFSError):
    """An error that one query parameter is to blame for."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter


class Call(NamedTuple):
    """A call of a query method, as `graph.method(*arguments, **options)`."""

    method: str
    arguments: list[Any]
    options: dict[str, Any]


class Parameters(BaseModel):
    """The query parameters of a route. This base class serves the routes that take none."""

    model_config = ConfigDict(extra="forbid")
    verb: ClassVar[str] = ""  # the query method whose options the route takes, if any

    @classmethod
    def parse(cls, query: Iterable[tuple[str, str]]) -> Self:
        """Validate the name-value pairs of a query string, and return them as this model.

        Raises `BadParameter` for a wrong one. FastAPI's own validation would take as long as a quick query does.
        """
        repeatable = _repeatable_parameters(cls)
        values: dict[str, Any] = {}
        for name, value in query:
            if name not in repeatable:
                raise BadParameter(name, unknown("parameter", name, repeatable))
            if repeatable[name]:
                values.setdefault(name, []).append(value)
            elif values.setdefault(name, value) != value:
                raise BadParameter(name, f"{name} is given twice. It takes one value.")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problems = error.errors()
            raise BadParameter(str(problems[0]["loc"][0]), " ".join(map(_problem_text, problems))) from None

    @classmethod
    def openapi(cls) -> list[dict[str, Any]]:
        """Return the parameters as an OpenAPI document lists them, the required ones first."""
        schema = cls.model_json_schema()
        required = schema.get("required", ())
        parameters = [
            {
                "name": name,
                "in": "query",
                "required": name in required,
                "description": field.pop("description", ""),
                "schema": field,
            }
            for name, field in schema["properties"].items()
        ]
        return sorted(parameters, key=lambda parameter: not parameter["required"])

    def options(self) -> dict[str, Any]:
        """Return the query method's options that the request gave, as checked keyword arguments.

        An option that was given with its default value is included too.
        """
        declared, options = _remote_options(self.verb), {}
        for parameter, value in self:
            if parameter in self.model_fields_set and parameter in declared:
                option = declared[parameter]
                try:
                    (argument,) = arguments_from_text({parameter: value}, {option.name: option}).values()
                    if argument is not None:
                        option.check(argument)
                        options[option.name] = argument
                except HetFSError as error:
                    raise BadParameter(parameter, str(error)) from None
        return options


P = TypeVar("P", bound=Parameters)


@cache
def _repeatable_parameters(model: type[Parameters]) -> dict[str, bool]:
    """Return, for each parameter of a model, whether it may be given several times."""
    return {name: get_origin(field.annotation) is list for name, field in model.model_fields.items()}


@cache
def _remote_options(verb: str) -> dict[str, Option]:
    """Return the options of a query method, such as "similar", that HTTP clients may set, by parameter name."""
    return {option.parameter: option for option in VERB_OPTIONS[verb].values() if option.remote}


def with_verb_options(model: type[P]) -> type[P]:
    """Return a subclass of a model with a field added for each option of the query method named in its `verb`."""
    fields: dict[str, Any] = {}
    for parameter, option in _remote_options(model.verb).items():
        if get_origin(option.text_type) is list:
            fields[parameter] = option.text_type, Field([], max_length=option.remote_most, description=option.help)
        else:
            annotation = option.text_type | None if option.text_default is None else option.text_type
            fields[parameter] = annotation, Field(option.text_default, le=option.remote_most, description=option.help)
    return create_model(model.__name__, __base__=model, **fields)


def _problem_text(problem: Mapping[str, Any]) -> str:
    """Word one of pydantic's validation errors for the user."""
    name = problem["loc"][0]
    if problem["type"] == "missing":
        return f"The parameter {name} is missing."
    if problem["type"] == "too_long":
        return f"{name} may be given at most {problem['ctx']['max_length']} times."
    return f"{name}={quoted(problem['input'])}: {problem['msg']}."


def _pop_paths(options: dict[str, Any]) -> list[Any]:
    """Remove `paths` from the options, and return it as a list of positional arguments: empty, or one.

    The argument takes its shortest form: one path, a list of paths, or a dict if any weight is not 1.
    """
    weights = options.pop(PATHS.name, None)
    if not weights:
        return []
    if set(weights.values()) != {1}:
        return [weights]
    return [list(weights) if len(weights) > 1 else next(iter(weights))]


@with_verb_options
class SimilarParameters(Parameters):
    verb = "similar"

    node: list[str] = Field(max_length=MOST_SOURCES, description="A key or a name. Several mean: more like these.")
    format: Literal[CallFormat, "cypher", "auto"] = Field("json", description=_FORMAT_HELP)

    def call(self) -> Call:
        """Convert the request's parameters to the method name, arguments and options for `similar`."""
        options = self.options()
        sources = with_unlike(self.node, options.pop(UNLIKE.name, None))
        paths = _pop_paths(options)
        return Call(self.verb, [sources if len(sources) > 1 else self.node[0], *paths], options)


@with_verb_options
class SearchParameters(Parameters):
    verb = "search"

    text: str | None = Field(None, description="The question, in plain words.")
    format: CallFormat = Field("json", description=_FORMAT_HELP)

    def call(self) -> Call:
        """Convert the request's parameters to the method name, arguments and options for `search`."""
        options = self.options()
        return Call(self.verb, [self.text, *_pop_paths(options)], options)


@with_verb_options
class RecommendParameters(Parameters):
    verb = "recommend"

    node: str | None = Field(None, description="A key or a name. With given it may be left out.")
    type: str | None = Field(None, description="A relationship type, or a path such as AMA.")
    format: CallFormat = Field("json", description=_FORMAT_HELP)

    def call(self) -> Call:
        """Convert the request's parameters to the method name, arguments and options for `recommend`."""
        return Call(self.verb, [self.node] if self.type is None else [self.node, self.type], self.options())


@with_verb_options
class ExplainParameters(Parameters):
    verb = "explain"

    a: str = Field(description=_NODE_HELP)
    b: str = Field(description=_NODE_HELP)
    format: Literal[CallFormat, "svg"] = Field("json", description=_FORMAT_HELP)

    def call(self) -> Call:
        """Convert the request's parameters to the method name, arguments and options for `explain`."""
        options = self.options()
        return Call(self.verb, [self.a, self.b, *_pop_paths(options)], options)


@with_verb_options
class RelateParameters(Parameters):
    verb = "relate"

    a: str = Field(description=_NODE_HELP)
    b: str = Field(description=_NODE_HELP)
    format: CallFormat = Field("json", description=_FORMAT_HELP)

    def call(self) -> Call:
        """Convert the request's parameters to the method name, arguments and options for `relate`."""
        return Call(self.verb, [self.a, self.b], self.options())


@with_verb_options
class FindParameters(Parameters):
    verb = "find"

    text: str = Field(max_length=1000, description="A key, a name or part of a name.")
    details: bool = Field(False, description="Add a property and a neighbour that tell namesakes apart.")
    format: RowFormat = Field("json", description=_FORMAT_HELP)


class NodeParameters(Parameters):
    node: str = Field(description=_NODE_HELP)
    label: str | None = Field(None, description="The node's label, where keys or names repeat.")


class SchemaParameters(Parameters):
    format: Literal[RowFormat, "svg"] = Field("json", description=_FORMAT_HELP)


class PathParameters(Parameters):
    path: str = Field(description="A meta-path in any spelling.")


class ExamplesParameters(Parameters):
    label: str = Field(description="A label.")


class TargetsParameters(Parameters):
    type: str | None = Field(None, description="A relationship type or a path. Default: every type.")
