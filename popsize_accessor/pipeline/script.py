"""Run a pipeline file from Python."""

from os import PathLike
from pathlib import Path

from popsize_accessor.errors import PopsizeError


def run(pipeline_file: str | PathLike[str], output: str | PathLike[str] | None = None) -> Path:
    """Write the report that a pipeline file defines, as ``popsize run`` does.

    What can bias the estimates is issued as a `PopsizeWarning`, and is in the report too.

    Parameters
    ----------
    pipeline_file : path
        A TOML file. The paths in it are relative to its folder.
    output : path, optional
        Write here, and not where the file says.

    Returns
    -------
    Path
        The HTML file.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pipeline = Path(folder, "annual.toml")
    ...     _ = pipeline.write_text('format = 1\\ndataset = "cholera"\\noutput = "report"')
    ...     ps.run(pipeline).name
    'report.html'
    """
    # Imported here, so that importing the package waits for neither pydantic nor click.
    from popsize_accessor.pipeline import commands
    from popsize_accessor.pipeline.console import Warnings

    console = Warnings(in_file=True)
    try:
        return commands.run(Path(pipeline_file).expanduser(), output, console)
    except PopsizeError as error:
        raise type(error)(console.worded(str(error))) from None
