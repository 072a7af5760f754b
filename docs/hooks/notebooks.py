"""Each notebook is run, and becomes a page with its outputs. A cell that raises fails the build."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbclient import NotebookClient

_CELL_SECONDS = 900

log = get_plugin_logger("notebooks")


class _Notebook(File):
    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> None:
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        files.remove(file)
        files.append(_Notebook(file.src_uri, file.src_dir, file.dest_dir, config.use_directory_urls))


def on_page_read_source(page: Page, config: MkDocsConfig) -> str | None:
    if not isinstance(page.file, _Notebook):
        return None
    notebook = nbformat.reads(page.file.content_string, as_version=4)
    if config.extra["run_notebooks"]:
        log.info(f"Running {page.file.src_uri}")
        with TemporaryDirectory() as folder:
            NotebookClient(notebook, timeout=_CELL_SECONDS, coalesce_streams=True).execute(cwd=folder)
    return "\n\n".join(part for cell in notebook.cells for part in _as_markdown(cell))


def _as_markdown(cell: nbformat.NotebookNode) -> Iterator[str]:
    if cell.cell_type != "code":
        yield cell.source
        return
    yield f"```python\n{cell.source}\n```"
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text")})
        if "image/png" in data:
            yield f"![The cell's figure](data:image/png;base64,{''.join(data['image/png'].split())})"
        elif "text/html" in data:
            yield f'<div class="output">{data["text/html"]}</div>'
        else:
            yield f"```text\n{data['text/plain'].rstrip()}\n```"
