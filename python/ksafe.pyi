from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, Self, TypeAlias, TypedDict, final, overload

from typing_extensions import Unpack, disjoint_base

__all__ = [
    "Answer",
    "Automaton",
    "CheckResult",
    "Comparison",
    "Design",
    "Error",
    "ExternalError",
    "FileError",
    "InputError",
    "Learned",
    "LimitError",
    "Limits",
    "MinedPolicy",
    "MonitorResult",
    "NotSafetyError",
    "Note",
    "Simplified",
    "Traces",
    "UnsupportedError",
    "__version__",
    "assume",
    "check",
    "compile",
    "equiv",
    "implies",
    "leak",
    "learn",
    "mine",
    "monitor",
    "simplify",
]
__version__: str

class _Frame(Protocol):
    @property
    def columns(self) -> Any: ...
    def to_csv(self) -> Any: ...

_Path: TypeAlias = str | PathLike[str]
_Paths: TypeAlias = _Path | Sequence[_Path]
_Names: TypeAlias = str | Iterable[str]
_Policy: TypeAlias = str | PathLike[str] | Automaton | Simplified | MinedPolicy
_Log: TypeAlias = _Paths | _Frame | Iterable[_Frame | Iterable[Iterable[str] | dict[str, Any]]]
_Engine: TypeAlias = Literal["builtin", "abc"]
_TextFormat: TypeAlias = Literal[
    "text", "json", "fingerprint", "formula", "hoa", "dot", "svg", "smv", "verilog"
]

class _Reading(TypedDict, total=False):
    format: Literal["rvhyper", "csv", "jsonl", "vcd", "fst"]
    trace_column: str
    time_column: str
    clock: str
    falling_edge: bool
    every_timestamp: bool
    period: str | float
    radix: str | int
    carry: bool
    skip_rows: int
    unknown_as: int
    reset: str

class _Sizes(TypedDict, total=False):
    max_memory: int
    max_nodes: int
    max_states: int
    max_queries: int
    max_depth: int
    max_effort: int
    max_guard_size: int
    max_file_size: int
    max_nesting: int
    max_quantifiers: int
    max_propositions: int
    max_delay: int

class Error(Exception):
    message: str
    file: str | None
    line: int | None
    column: int | None
    witness: Traces | None

class InputError(Error): ...
class UnsupportedError(Error): ...
class NotSafetyError(Error): ...
class LimitError(Error): ...
class FileError(Error): ...
class ExternalError(Error): ...
class Note(UserWarning): ...

@final
class Limits:
    def __new__(cls, *, timeout: float | None = None, **sizes: Unpack[_Sizes]) -> Self: ...

@final
class Traces:
    @property
    def loop_start(self) -> int | None: ...
    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, index: int, /) -> list[set[str]]: ...
    @overload
    def __getitem__(self, index: slice, /) -> list[list[set[str]]]: ...
    def __iter__(self) -> Iterator[list[set[str]]]: ...
    def _repr_html_(self) -> str: ...

@final
class Automaton:
    @property
    def arity(self) -> int: ...
    @property
    def state_count(self) -> int: ...
    @property
    def propositions(self) -> list[str]: ...
    @overload
    def export(self, format: _TextFormat = "text", *, limits: Limits | None = None) -> str: ...
    @overload
    def export(self, format: Literal["aiger"], *, limits: Limits | None = None) -> bytes: ...
    def rename(self, names: dict[str, str], *, limits: Limits | None = None) -> Automaton: ...
    def fix(self, values: dict[str, bool], *, limits: Limits | None = None) -> Automaton: ...
    def hide(
        self, names: _Names, how: Literal["forall", "exists"], *, limits: Limits | None = None
    ) -> Automaton: ...
    def __and__(self, other: Automaton, /) -> Automaton: ...
    def __or__(self, other: Automaton, /) -> Automaton: ...
    def __rand__(self, other: Automaton, /) -> Automaton: ...
    def __ror__(self, other: Automaton, /) -> Automaton: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __le__(self, other: Automaton, /) -> bool: ...
    def __ge__(self, other: Automaton, /) -> bool: ...
    def __hash__(self) -> int: ...
    def _repr_svg_(self) -> str | None: ...

@disjoint_base
class Answer:
    @property
    def notes(self) -> list[str]: ...
    def to_dict(self) -> dict[str, Any]: ...
    def _repr_html_(self) -> str: ...

@final
class Comparison(Answer):
    @property
    def holds(self) -> bool: ...
    @property
    def witness(self) -> Traces | None: ...
    @property
    def violated(self) -> Literal["a", "b"] | None: ...
    @property
    def rules(self) -> list[str]: ...
    def __bool__(self) -> bool: ...

@final
class Simplified(Answer):
    @property
    def text(self) -> str: ...

@final
class Learned(Answer):
    @property
    def automaton(self) -> Automaton: ...
    @property
    def membership_queries(self) -> int: ...
    @property
    def equivalence_queries(self) -> int: ...

@final
class MonitorResult(Answer):
    @property
    def holds(self) -> bool: ...
    @property
    def vacuous(self) -> bool: ...
    @property
    def traces(self) -> list[int]: ...
    @property
    def position(self) -> int | None: ...
    @property
    def witness(self) -> Traces | None: ...
    @property
    def rules(self) -> list[str]: ...
    def __bool__(self) -> bool: ...

@final
class MinedPolicy(Answer):
    @property
    def text(self) -> str: ...
    @property
    def rules(self) -> list[tuple[str, str, int]]: ...
    @property
    def unexplained(self) -> list[str]: ...

@final
class CheckResult(Answer):
    @property
    def verdict(self) -> Literal["holds", "violated", "undecided"]: ...
    @property
    def holds(self) -> bool: ...
    @property
    def vacuous(self) -> bool: ...
    @property
    def witness(self) -> Traces | None: ...
    @property
    def path(self) -> list[tuple[str, int]]: ...
    @property
    def rules(self) -> list[str]: ...
    def __bool__(self) -> bool: ...

@final
class Design:
    def __new__(
        cls,
        files: _Paths,
        *,
        top: str | None = None,
        parameters: Mapping[str, int | str] | None = None,
        include: _Paths | None = None,
        define: Mapping[str, int | str] | None = None,
        clock: str | None = None,
        undefined_as: int | None = None,
        yosys: _Path | None = None,
        limits: Limits | None = None,
    ) -> Self: ...
    @property
    def inputs(self) -> list[str]: ...
    @property
    def outputs(self) -> list[str]: ...
    @property
    def registers(self) -> list[str]: ...

def compile(
    policy: _Policy,
    arity: int | None = None,
    *,
    closure: bool = False,
    design: Design | _Paths | None = None,
    dialect: str | None = None,
    hoa_accepts: Literal["good", "bad"] | None = None,
    hoa_finite: bool = False,
    limits: Limits | None = None,
) -> Automaton: ...
def equiv(
    a: _Policy, b: _Policy, *, dialect: str | None = None, limits: Limits | None = None
) -> Comparison: ...
def implies(
    a: _Policy, b: _Policy, *, dialect: str | None = None, limits: Limits | None = None
) -> Comparison: ...
def simplify(policy: _Policy, *, dialect: str | None = None, limits: Limits | None = None) -> Simplified: ...
def learn(
    propositions: _Names,
    is_bad: Callable[[list[list[set[str]]]], bool],
    *,
    seed: int | None = None,
    samples: int | None = None,
    traces: int | None = None,
    steps: int | None = None,
    journal: _Path | None = None,
    votes: int | None = None,
    limits: Limits | None = None,
) -> Learned: ...
def monitor(
    policy: _Policy,
    traces: _Log,
    *,
    all: bool = False,
    show: _Names | None = None,
    arity: int | None = None,
    dialect: str | None = None,
    limits: Limits | None = None,
    **reading: Unpack[_Reading],
) -> MonitorResult: ...
def mine(
    traces: _Log,
    inputs: _Names,
    outputs: _Names,
    *,
    window: int | None = None,
    certainty: int | None = None,
    limits: Limits | None = None,
    **reading: Unpack[_Reading],
) -> MinedPolicy: ...
def check(
    policy: _Policy,
    design: Design | _Paths,
    *,
    assume: _Policy | None = None,
    engine: _Engine | None = None,
    abc: _Path | None = None,
    dialect: str | None = None,
    limits: Limits | None = None,
) -> CheckResult: ...
def leak(
    design: Design | _Paths,
    secret: _Names,
    observe: _Names,
    *,
    reset: str | None = None,
    reset_steps: int | None = None,
    assume: _Names | None = None,
    engine: _Engine | None = None,
    abc: _Path | None = None,
    limits: Limits | None = None,
) -> CheckResult: ...
def assume(
    policy: _Policy,
    design: Design | _Paths,
    *,
    over: _Names | None = None,
    dialect: str | None = None,
    limits: Limits | None = None,
) -> Automaton: ...
