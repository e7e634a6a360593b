"""Two projects are imported as `kanren`. Importing this checks that we have the right one."""

from nomkanren.errors import NomkanrenError


class WrongKanren(NomkanrenError, ImportError):
    pass


try:
    from kanren import __version__
    from kanren.constraints import ConstraintStore  # noqa: F401

    if __version__.startswith("0."):
        raise ImportError(f"kanren is version {__version__}")
except ImportError as error:
    raise WrongKanren(
        "nomkanren needs the distribution miniKanren. The distribution named kanren is an older "
        "project with the same import name and no constraint stores. Run: pip uninstall kanren "
        f"unification && pip install --force-reinstall miniKanren ({error})"
    ) from error
