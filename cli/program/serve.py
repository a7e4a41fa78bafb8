"""Serves the class Model of a Python file to `rekry run`, as an external program (docs/models.md).

The command holds this text and starts it with `python -c`, so it needs NumPy and nothing installed.
"""
import importlib.machinery
import importlib.util
import inspect
import os
import sys
import traceback
import typing
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

UNWRITTEN = -1.2345678901234567e307  # marks an output, to catch `f = ...` for `f[:] = ...`
KINDS = {bool: "boolean", Integral: "integer", Real: "real", str: "text"}
READERS: dict[str, Any] = {"boolean": "true".__eq__, "integer": int, "real": float}


class Mistake(Exception):
    """The model breaks a rule, where a traceback would not help."""


def load(path: str) -> Any:
    if not os.path.isfile(path):
        raise Mistake(f"there is no file {os.path.abspath(path)}")
    sys.path[0] = os.path.dirname(os.path.abspath(path))
    loader = importlib.machinery.SourceFileLoader("rekry_model", os.path.abspath(path))
    spec = importlib.util.spec_from_file_location(loader.name, loader.path, loader=loader)
    assert spec
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    if not isinstance(getattr(module, "Model", None), type):
        raise Mistake(f"{path} defines no class Model")
    return module.Model


def declare(parameter: inspect.Parameter) -> tuple[str, str] | None:
    """The type and default of one of the constructor's arguments, if a run file can give it."""
    default, hint = parameter.default, parameter.annotation
    if default is parameter.empty:
        raise Mistake(f"the parameter {parameter.name} of Model needs a default")
    if typing.get_origin(hint) is typing.Literal and isinstance(default, str):
        return "word", "|".join(dict.fromkeys([default, *typing.get_args(hint)]))
    kind = next((name for kind, name in KINDS.items() if isinstance(default, kind)), None)
    if kind == "integer" and hint is float:
        kind = "real"
    return (kind, str(default)) if kind else None


def declare_fields(fields: Any, tolerances: Any) -> Iterator[str]:
    if not isinstance(fields, Mapping):
        raise Mistake("the fields of Model must be a dict of names and indices into u")
    for name in tolerances:
        if name not in fields:
            raise Mistake(f"the tolerances of Model name {name!r}, which is not among its fields")
    for name in fields:
        rtol, atol = tolerances.get(name, (0, 0))
        yield f"field.{quote(name)}={rtol},{atol}"


class Server:
    """Each public method answers the request of its name, with words or an array."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.kinds: dict[str, str] = {}

    def describe(self) -> Iterator[str]:
        try:
            self.np = importlib.import_module("numpy")
        except ImportError:
            raise Mistake(f"{sys.executable} lacks NumPy; REKRY_PYTHON names another") from None
        self.Model = Model = load(self.path)
        try:
            self.arguments = inspect.signature(Model, eval_str=True).parameters
        except NameError:  # an annotation that only a type checker can see
            self.arguments = inspect.signature(Model).parameters
        name = getattr(Model, "name", os.path.splitext(os.path.basename(self.path))[0])
        argument = self.arguments.get("steps")
        steps = argument.default if argument and isinstance(argument.default, Integral) else 1
        yield f"binary name={quote(name)} steps={getattr(Model, 'steps', steps)}"
        if hasattr(Model, "set_parameter"):
            yield f"continuation={quote(getattr(Model, 'parameter', 's'))}"
        for name, parameter in self.arguments.items():
            starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if not starred and name != "steps" and (declared := declare(parameter)):
                self.kinds[name] = declared[0]
                yield f"{declared[0]}.{quote(name)}={quote(declared[1])}"

    def create(self, steps: str, *words: str) -> Iterator[str]:
        values = {name: READERS.get(self.kinds[name], str)(value)
                  for name, value in (map(unquote, word.split("=")) for word in words)}
        if "steps" in self.arguments:
            values["steps"] = int(steps.removeprefix("steps="))
        else:
            yield "open_ended"
        self.model = model = self.Model(**values)
        if not hasattr(model, "shape"):
            raise Mistake("Model needs the attribute shape: that of the unknown, or its size")
        if hasattr(model, "residual") == hasattr(model, "fixed_point"):
            raise Mistake("Model needs one of the methods residual and fixed_point")
        self.shape = shape = self.np.broadcast_shapes(model.shape)
        yield f"size={self.np.prod(shape, dtype=int)}"
        if len(shape) > 1:
            yield f"rows={shape[-2]} columns={shape[-1]}"
        if hasattr(model, "state"):
            yield f"state={self.get_state().size}"
        yield from (name for name in ("fixed_point", "jv", "setup", "preconditioner")
                    if getattr(model, name, None))
        yield from declare_fields(getattr(model, "fields", {}), getattr(model, "tolerances", {}))

    def field(self, numbers: Any) -> Any:
        mask = self.np.zeros(self.shape)
        mask[list(self.model.fields.values())[int(numbers[0])]] = 1
        return mask

    def get_state(self) -> Any:
        state = self.model.state
        if not isinstance(state, self.np.ndarray) or state.dtype != float:
            raise Mistake("the state of Model must be a NumPy array of float64")
        return state

    def set_state(self, numbers: Any) -> None:
        self.model.state[...] = numbers.reshape(self.model.state.shape)

    def set_parameter(self, numbers: Any) -> None:
        self.model.set_parameter(float(numbers[0]))

    def start(self) -> Any:
        return self._fill("start", self.np.zeros(self.shape)) if self._has("start") else None

    def begin_step(self, numbers: Any) -> None:
        if self._has("begin_step"):
            self.model.begin_step(int(numbers[0]), numbers[1:].reshape(self.shape))

    def accept_step(self, numbers: Any) -> None:
        if self._has("accept_step"):
            self.model.accept_step(numbers.reshape(self.shape))

    def setup(self, numbers: Any) -> None:
        self.model.setup(*numbers.reshape(-1, *self.shape))

    def answer(self, request: str, *arguments: Any) -> Any:
        if request not in ("residual", "fixed_point", "jv", "preconditioner"):
            return getattr(self, request)(*arguments)
        out = self.np.zeros(self.shape)
        out.flat[0] = UNWRITTEN
        return self._fill(request, *arguments[0].reshape(-1, *self.shape), out)

    def _has(self, method: str) -> bool:
        return getattr(self.model, method, None) is not None

    def _fill(self, method: str, *arrays: Any) -> Any:
        result, out = getattr(self.model, method)(*arrays), arrays[-1]
        if result is None and out.flat[0] == UNWRITTEN:
            raise Mistake(f"Model.{method} neither filled its last argument nor returned an array; "
                          "assign every entry, and do so before adding to any")
        result = self.np.asarray(out if result is None else result)
        if result.dtype.kind not in "biuf" or result.squeeze().shape not in (out.squeeze().shape,
                                                                             (out.size,)):
            raise Mistake(f"Model.{method} returned {result.dtype} of shape {result.shape}, but "
                          f"real numbers of shape {out.shape} are needed")
        return result


def reply(server: Server, line: bytes, requests: BinaryIO) -> bytes:
    request, *words = (word.decode() for word in line.split())
    arguments: list[Any] = words
    if words and words[0].startswith("#"):
        arguments = [server.np.empty(int(words[0][1:]))]
        requests.readinto(arguments[0])  # type: ignore[attr-defined]
    result = server.answer(request, *arguments)
    if result is None or isinstance(result, Iterator):
        return " ".join(["ok", *(result or [])]).encode() + b"\n"
    return b"ok #%d\n" % result.size + bytes(result.astype(float).tobytes())


def explain(error: BaseException) -> bytes:
    """rekry.Refuse is known by its name, so that the package need not be installed."""
    if any(kind.__name__ == "Refuse" for kind in type(error).__mro__):
        return b"refuse\n"
    cause = str(error)
    if not isinstance(error, Mistake):
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename.startswith("<"):  # not the user's
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        cause = f"{type(error).__name__}: {error}"
    return f"error {' '.join(cause.split())}\n".encode(errors="replace")


def main() -> None:
    """Whatever the model prints, from Python or from C, goes to standard error."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    del sys.argv[0]
    server = Server(sys.argv[0])
    for line in requests:
        try:
            answer = reply(server, line, requests)
        except (Exception, SystemExit) as error:
            answer = explain(error)
        sys.stderr.flush()
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    main()
