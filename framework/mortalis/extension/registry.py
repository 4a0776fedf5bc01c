"""Find plugins by name. Built-in and installed ones both come from entry points."""

from __future__ import annotations

import contextlib
import functools
import inspect
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple, TypeVar, cast

import attrs
import pandas as pd
import pluggy

from mortalis.errors import DataError, MortalisError, listing, unknown, warn
from mortalis.extension import hookspecs
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.law import Law
from mortalis.extension.metric import Metric
from mortalis.extension.plugin import Plugin
from mortalis.extension.reader import Reader
from mortalis.extension.trend import Trend

P = TypeVar("P", bound=Plugin)

KINDS: dict[str, type[Plugin]] = {
    "metric": Metric,
    "decomposition": DecompositionMethod,
    "law": Law,
    "trend": Trend,
    "reader": Reader,
}


class Entry(NamedTuple):
    """A plugin class and the distribution or module that it came from."""

    plugin: type[Plugin]
    source: str

    def __str__(self) -> str:
        return f"{self.plugin.__module__}.{self.plugin.__qualname__} from {self.source}"


def kind_of(plugin: object) -> str:
    """The kind of a plugin class, or an error that says why it is none."""
    for kind, base in KINDS.items():
        if isinstance(plugin, type) and issubclass(plugin, base):
            if not isinstance(getattr(plugin, "name", None), str):
                raise MortalisError(f'{plugin.__qualname__} needs a name: write name = "..."')
            if inspect.isabstract(plugin):
                lacking = listing(sorted(plugin.__abstractmethods__))
                raise MortalisError(f"{plugin.__qualname__} must define {lacking}")
            return kind
    bases = listing(base.__name__ for base in KINDS.values())
    raise MortalisError(f"{plugin!r} is not a plugin: give a class that inherits one of {bases}")


def _returned_by(hook: pluggy.HookCaller) -> list[Any]:
    """All that the functions behind a hook return. An empty list is a choice, but None a slip."""
    answers = hook()  # pluggy leaves out each None
    if len(answers) < len(hook.get_hookimpls()):
        raise MortalisError(f"{hook.name} returned nothing: end it with `return [YourClass]`")
    for answer in answers:
        if not isinstance(answer, Iterable):
            raise MortalisError(f"{hook.name} returned {answer!r}: return a list of classes")
    return [plugin for answer in answers for plugin in answer]


def _provided(point: metadata.EntryPoint) -> Iterator[type[Plugin]]:
    """The plugin classes behind one entry point, on a manager of its own so that it fails alone."""
    manager = pluggy.PluginManager("mortalis")
    manager.add_hookspecs(hookspecs)
    manager.register(point.load(), point.name)
    manager.check_pending()
    hooks = {kind: getattr(manager.hook, f"mortalis_{kind}s") for kind in KINDS}
    if not any(hook.get_hookimpls() for hook in hooks.values()):
        raise MortalisError("it has no function marked with @mortalis.hookimpl")
    for kind, hook in hooks.items():
        for plugin in _returned_by(hook):
            if kind_of(plugin) != kind:
                raise MortalisError(f"{hook.name} returned the {kind_of(plugin)} {plugin.name!r}")
            yield plugin


def _is_being_imported(point: metadata.EntryPoint) -> bool:
    """Whether its module has started to run but not finished, so that its hooks may be missing."""
    spec = getattr(sys.modules.get(point.module), "__spec__", None)
    return bool(getattr(spec, "_initializing", False))


class Registry:
    """The plugins of each kind, by name."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint]) -> None:
        self._entries: dict[str, dict[str, list[Entry]]] = {kind: {} for kind in KINDS}
        self._failures: list[str] = []
        self._pending = list(entry_points)
        self._lock = threading.RLock()

    def _load(self) -> None:
        """Load what can be loaded now. A plugin's module may itself ask for plugins meanwhile."""
        with self._lock:
            while point := next((p for p in self._pending if not _is_being_imported(p)), None):
                self._pending.remove(point)
                source = point.dist.name if point.dist else point.value
                try:
                    plugins = list(_provided(point))
                except Exception as error:
                    self._failures.append(
                        f"the plugin {point.name!r} of {source} did not load "
                        f"({type(error).__name__}: {error})"
                    )
                    continue
                for plugin in plugins:
                    rivals = self._entries[kind_of(plugin)].setdefault(plugin.name, [])
                    rivals[:] = [rival for rival in rivals if rival.plugin is not plugin]
                    rivals.append(Entry(plugin, source))

    def names(self, kind: str) -> list[str]:
        """The names in use for a kind, in order."""
        self._load()
        return sorted(self._entries[kind])

    def report_failures(self) -> None:
        """Warn once of each plugin that did not load."""
        self._load()
        while self._failures:
            warn(f"{self._failures.pop(0)}: repair or uninstall it; the others are available")

    def add(self, plugin: type[Plugin]) -> None:
        """Add one class. Running the same definition again, as in a notebook, replaces it."""
        kind, entry = kind_of(plugin), Entry(plugin, plugin.__module__)
        for rival in self._entries[kind].get(plugin.name, []):
            if (rival.plugin.__module__, rival.plugin.__name__) != (entry.source, plugin.__name__):
                raise _clash(kind, [rival, entry])
        self._entries[kind][plugin.name] = [entry]

    def find(self, kind: str, name: str) -> Entry:
        """The one plugin of this kind and name."""
        if name not in self.names(kind):
            raise unknown(kind, name, self.names(kind))
        if len(rivals := self._entries[kind][name]) > 1:
            raise _clash(kind, rivals)
        return rivals[0]

    def entries(self, kind: str) -> list[Entry]:
        """All plugins of a kind, in order of name."""
        return [self.find(kind, name) for name in self.names(kind)]


def _clash(kind: str, rivals: list[Entry]) -> MortalisError:
    return MortalisError(
        f"two {kind} plugins are named {rivals[0].plugin.name!r}: "
        f"{' and '.join(map(str, rivals))}; rename or uninstall one"
    )


@functools.cache
def _discovered() -> Registry:
    return Registry(metadata.entry_points(group="mortalis"))


def registry() -> Registry:
    """The plugins of this process, discovered on first use."""
    plugins = _discovered()
    plugins.report_failures()
    return plugins


def plugin_class(kind: str, plugin: object) -> type[Plugin]:
    """The class meant by a name, a class or an instance."""
    if isinstance(plugin, str):
        return registry().find(kind, plugin).plugin
    cls = plugin if isinstance(plugin, type) else type(plugin)
    if not issubclass(cls, KINDS[kind]):
        raise DataError(f"{plugin!r} is not a {kind}: give a name or a {KINDS[kind].__name__}")
    kind_of(cls)
    return cls


def option_names(cls: type[Plugin]) -> list[str]:
    """What the plugin's constructor takes."""
    return list(inspect.signature(cls).parameters)


def route_options(
    options: Mapping[str, Any],
    classes: Sequence[type[Plugin]],
    what: str = "option",
    also_known: Sequence[str] = (),
) -> list[dict[str, Any]]:
    """For each plugin, those of the options that it takes. Every option must find one."""
    taken = [option_names(cls) for cls in classes]
    known = [name for names in taken for name in names]
    for option in options:
        if option not in known:
            raise unknown(what, option, dict.fromkeys([*known, *also_known]))
    return [{name: options[name] for name in options if name in names} for names in taken]


def resolve(kind: str, plugin: str | P | type[P], options: Mapping[str, Any]) -> P:
    """An instance of the plugin meant by a name, a class or an instance, with these options."""
    cls = plugin_class(kind, plugin)
    for option in options:
        if option not in option_names(cls):
            if option in vars(cls) and not hasattr(KINDS[kind], option):
                raise DataError(
                    f"{option!r} is not an option of {cls.name}: a field needs an annotation, "
                    f"as in `{option}: float = ...`, and the class @attrs.frozen"
                )
            raise unknown(f"option of {cls.name}", option, option_names(cls))
    try:
        if isinstance(plugin, Plugin):
            return cast(P, attrs.evolve(cast(Any, plugin), **options) if options else plugin)
        return cast(P, cls(**options))
    except (TypeError, ValueError) as error:
        # attrs' validators put the sentence first and the objects involved after it.
        raise DataError(f"{cls.name}: {error.args[0] if error.args else error}") from error


def defaults(kind: str) -> list[Any]:
    """An instance of each plugin of a kind that can be made without options."""
    instances = []
    for name in registry().names(kind):
        with contextlib.suppress(TypeError, MortalisError):
            instances.append(registry().find(kind, name).plugin())
    return instances


def metric(name: str | Metric, **options: Any) -> Metric:
    """The metric of this name, with these options.

    Parameters
    ----------
    name : str or Metric
        A name from `available`, or an instance whose options are to change.
    **options
        The plugin's fields.

    Returns
    -------
    Metric

    Examples
    --------
    >>> mt.metric("life_expectancy", until=65).until
    65
    """
    return resolve("metric", name, options)


def method(name: str | DecompositionMethod, **options: Any) -> DecompositionMethod:
    """The decomposition method of this name, with these options.

    Parameters
    ----------
    name : str or DecompositionMethod
        A name from `available`, or an instance whose options are to change.
    **options
        The plugin's fields.

    Returns
    -------
    DecompositionMethod

    Examples
    --------
    >>> mt.method("stepwise", direction="down").direction
    'down'
    """
    return resolve("decomposition", name, options)


def law(name: str | Law, **options: Any) -> Law:
    """The mortality law of this name, with these options.

    Parameters
    ----------
    name : str or Law
        A name from `available`, or an instance whose options are to change.
    **options
        The plugin's fields.

    Returns
    -------
    Law

    Examples
    --------
    >>> list(mt.law("gompertz").bounds)
    ['B', 'c']
    """
    return resolve("law", name, options)


def trend(name: str | Trend, **options: Any) -> Trend:
    """The trend of this name, with these options.

    Parameters
    ----------
    name : str or Trend
        A name from `available`, or an instance whose options are to change.
    **options
        The plugin's fields.

    Returns
    -------
    Trend

    Examples
    --------
    >>> mt.trend("lee_carter", adjust="e0")
    LeeCarter(method=None, adjust='e0')
    """
    return resolve("trend", name, options)


def register(cls: type[P]) -> type[P]:
    """Make a plugin class available by name in this process. Also works as a decorator.

    Parameters
    ----------
    cls : type
        A subclass of `Metric`, `DecompositionMethod`, `Law`, `Trend` or `Reader`.

    Returns
    -------
    type
        The same class.

    Examples
    --------
    >>> @mt.register
    ... class InfantDeaths(mt.Metric):
    ...     name = "infant_deaths"
    ...
    ...     def compute(self, table):
    ...         return table.qx[..., 0]
    >>> mt.datasets.hungary_1966().measure("infant_deaths").values.round(3).tolist()
    [0.036, 0.044]
    """
    registry().add(cls)
    return cls


def available() -> pd.DataFrame:
    """All plugins, built in or installed.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its `kind`, `name`, `summary` and `source`.

    Examples
    --------
    >>> plugins = mt.available()
    >>> plugins.loc[plugins["name"] == "lee_carter", "kind"].item()
    'trend'
    """
    rows = [
        (kind, plugin.name, inspect.cleandoc(plugin.__doc__ or "").partition("\n")[0], source)
        for kind in KINDS
        for plugin, source in registry().entries(kind)
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "summary", "source"])
