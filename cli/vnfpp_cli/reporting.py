"""`report`."""

import click

from .output import tell


@click.command()
@click.argument("run")
def report(run: str) -> None:
    """Write RUN/report.html, a page for exploring the front. It works offline."""
    from vnfpp_igraph.formats.atomic import write_text
    from vnfpp_igraph.report.page import report_html
    from vnfpp_igraph.runs.folder_lock import sole_writer
    from vnfpp_igraph.runs.run_folder import REPORT, RunFolder

    folder = RunFolder(run)
    folder.read_manifest()
    # A search that went on meanwhile would renumber the placements that the page names.
    with sole_writer(folder.path):
        result = folder.read_result(folder.read_graph())
        write_text(folder.path / REPORT, report_html(result, folder.path))
    tell(f"Wrote {folder.path / REPORT}. Open it in a browser.")
