"""Reads a topology in any format, and the lists of nodes that add to it."""

from collections.abc import Collection

import igraph

from ...errors import InputError, some_of
from ...network.notes import Notes
from ...network.reading.options import TopologyOptions
from ..atomic import FilePath
from ..json_data import looks_like_json
from ..kubernetes.nodes import Listing, assumed_network, read_cluster
from ..kubernetes.objects import kubernetes_objects, of_kind
from ..placement import PLACEMENT_SHEET
from ..service_files.service_table import SERVICES_SHEET
from ..tables.sheet import Sheet
from ..tables.sheet_choice import SheetKind, kinds_by_title
from ..tables.workbook import Workbook, text_or_workbook
from ..text import format_suffix, notes_on
from .containerlab import looks_like_containerlab, read_containerlab
from .gml import looks_like_gml, parse_gml
from .graphml import parse_graphml
from .hosts import Hosts, add_cabled_hosts, add_hosts, note_lookalikes, without_left_out
from .link_table import LINKS, lacking_column, read_link_table
from .node_link import parse_node_link
from .node_table import NODES, read_node_table


def _lists_links(sheet: Sheet) -> bool:
    """A sheet of hosts may name each one's switch, beside the sheet of links."""
    is_named = kinds_by_title(sheet.title) == ["links"]
    return bool(LINKS.known_in(sheet)) and (is_named or len(NODES.known_in(sheet)) < 2)


def _lists_nodes(sheet: Sheet) -> bool:
    known, is_named = NODES.known_in(sheet), kinds_by_title(sheet.title) == ["nodes"]
    rivals = (LINKS_SHEET, SERVICES_SHEET, PLACEMENT_SHEET)
    return bool(known) and (is_named or (len(known) > 1 and not any(k.fits(sheet) for k in rivals)))


LINKS_SHEET = SheetKind("links", _lists_links)
NODES_SHEET = SheetKind("nodes", _lists_nodes)


class Inventory:
    """The files of one topology. `nodes` and `pods` are those of `--nodes` and `--pods`."""

    def __init__(
        self,
        notes: Notes,
        options: TopologyOptions,
        nodes: FilePath | None,
        tolerate: Collection[str],
        pods: FilePath | None,
    ) -> None:
        self._notes, self._options, self._nodes = notes, options, nodes
        self._tolerate = [tolerate] if isinstance(tolerate, str) else tolerate
        if not isinstance(tolerate, Collection) or not all(isinstance(k, str) for k in tolerate):
            raise InputError(f"The option --tolerate is {tolerate!r}; give the keys of taints.")
        self.has_cluster = False
        self._pods = None if pods is None else self._listing(pods)

    @property
    def source(self) -> str:
        """What to blame for a fault that may be in either file."""
        others = "" if self._nodes is None else f" with {notes_on(self._nodes).source}"
        return self._notes.source + others

    def read(self, path: FilePath) -> tuple[igraph.Graph, list[str] | None]:
        """Tell the format by the content: `.gml` files hold GraphML often enough."""
        notes = self._notes
        text = text_or_workbook(path, notes)
        if isinstance(text, Workbook):
            return self._from_workbook(text), None
        ids = None
        if text.lstrip()[0] == "<":
            graph, ids = parse_graphml(text, notes).build()
        elif looks_like_containerlab(text):
            graph = read_containerlab(text, notes)
        elif cluster := self._cluster(text, notes):
            graph = assumed_network(cluster)
        elif format_suffix(path) in (".csv", ".tsv") and LINKS.known_in(text):
            return self._from_table(text, notes, []), None
        elif looks_like_json(text):
            graph, ids = parse_node_link(text, notes).build()
        elif looks_like_gml(text):
            graph, ids = parse_gml(text, notes).build()
        elif LINKS.known_in(text):
            return self._from_table(text, notes, []), None
        else:
            raise self._unknown(text, format_suffix(path) in (".csv", ".tsv"))
        return graph, self.add_nodes(graph, ids)

    def add_nodes(self, graph: igraph.Graph, ids: list[str] | None = None) -> list[str] | None:
        """Return the ids of the nodes that remain."""
        for hosts in self._listed():
            ids = without_left_out(graph, ids, hosts)
            add_hosts(graph, ids, hosts, self._options)
        return ids

    def _from_workbook(self, book: Workbook) -> igraph.Graph:
        notes = self._notes
        links = LINKS_SHEET.demand(book, notes, ", ".join(LINKS.usual))
        nodes = NODES_SHEET.find(book, notes)
        used = [sheet.title for sheet in (links, nodes) if sheet]
        others = [title for title in book.titles if title not in used and book.sheet(title).rows]
        if unread := [t for t in others if not SERVICES_SHEET.fits(book.sheet(t))] + book.hidden:
            notes.inform(f"Took no links or nodes from {some_of(unread)}.")
        lists = [read_node_table(nodes, nodes.notes(notes), self._options)] if nodes else []
        return self._from_table(links, links.notes(notes), lists)

    def _from_table(self, content: str | Sheet, notes: Notes, lists: list[Hosts]) -> igraph.Graph:
        lists = lists + self._listed()
        cabling = read_link_table(content, notes, self._options, lists)
        if cabling.hosts and not lists:
            quiet = Notes(notes.source, is_quiet=True)
            hosts = read_node_table(content, quiet, self._options, of_links=True)
            cabled = {name: h for name, h in hosts.by_name.items() if name in cabling.hosts}
            lists = [Hosts(notes, cabled)] if cabled else []
        if lists:
            add_cabled_hosts(cabling, lists, self._options, notes)
        else:
            note_lookalikes(cabling.mentions, cabling, notes)
            notes.inform("Links alone do not tell the servers or their sizes; see --nodes.")
        return cabling.graph

    def _listed(self) -> list[Hosts]:
        lists = [] if self._nodes is None else [self._hosts(self._nodes)]
        if self._pods and not self.has_cluster:
            objects, notes = self._pods
            if not any(of_kind(objects, "Node", notes)):
                raise InputError(
                    f"{notes.source} lists pods, but no file lists their nodes. Give the output of "
                    "'kubectl get nodes -o json' as --nodes, or as the topology."
                )
            self.has_cluster = True
            lists.append(read_cluster(self._pods, None, self._tolerate))
        if self._tolerate and not self.has_cluster:
            self._notes.warn("Ignored --tolerate, since no file is a list of Kubernetes nodes.")
        return lists

    def _hosts(self, path: FilePath) -> Hosts:
        notes = self._notes.beside(notes_on(path).source)
        text = text_or_workbook(path, notes)
        if isinstance(text, Workbook):
            sheet = NODES_SHEET.demand(text, notes, ", ".join(NODES.usual))
            return read_node_table(sheet, sheet.notes(notes), self._options)
        if cluster := self._cluster(text, notes):
            return cluster
        if not NODES.known_in(text):
            raise InputError(
                f"{notes.source} is no list of nodes: it starts with {text.lstrip()[:40]!r}. Give "
                f"--nodes a table with a header like {','.join(NODES.usual)}, or the output of: "
                "kubectl get nodes -o json"
            )
        return read_node_table(text, notes, self._options)

    def _cluster(self, text: str, notes: Notes) -> Hosts | None:
        if (objects := kubernetes_objects(text, notes)) is None:
            return None
        self.has_cluster = True
        return read_cluster((objects, notes), self._pods, self._tolerate)

    def _listing(self, path: FilePath) -> Listing:
        notes = self._notes.beside(notes_on(path).source)
        text = text_or_workbook(path, notes)
        if isinstance(text, Workbook) or (objects := kubernetes_objects(text, notes)) is None:
            raise InputError(
                f"{notes.source} is no list of pods. Give --pods the output of: "
                "kubectl get pods -A -o json"
            )
        return objects, notes

    def _unknown(self, text: str, is_table: bool) -> InputError:
        remedy = f"A table needs a column for each end, with a header like {','.join(LINKS.usual)}."
        if len(NODES.known_in(text)) > 1:
            remedy += " A table of nodes goes beside it, as --nodes."
        elif fault := lacking_column(text, is_table):
            return InputError(f"{self._notes.source} {fault} {remedy}")
        return InputError(
            f"{self._notes.source} is not GraphML, GML or node-link JSON, nor a table of links or "
            f"the output of 'kubectl get nodes -o json': it starts with {text.lstrip()[:30]!r}. "
            f"Give a topology in one of those formats. {remedy}"
        )
