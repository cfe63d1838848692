"""GraphML."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gsp.files._bytes import problem
from gsp.files._graphs.edges import Edges, Request, parsing


def _tree(request: Request, text: str) -> Element:
    """The document, with no namespaces in its tags."""
    if "<!ENTITY" in text:
        cause = "the file declares XML entities, which can unpack without limit."
        raise problem(request.path, None, cause)
    text = text.lstrip()
    root = ElementTree.fromstring(text.partition("?>")[2] if text.startswith("<?xml") else text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def graphml(request: Request, text: str) -> Edges:
    """networkx drops nested graphs and defaults for all, and refuses mixed edges. So we walk it."""
    with parsing(request.path, "GraphML"):
        root = _tree(request, text)
        if len(root.findall("graph")) != 1 or root.find(".//hyperedge") is not None:
            raise ValueError("it must hold one graph, and no hyperedges")
        keys = [key for key in root.findall("key") if key.get("for", "all") in ("edge", "all")]
        names = {key.attrib["id"]: key.get("attr.name", key.attrib["id"]) for key in keys}
        defaults = {
            names[k.attrib["id"]]: v for k in keys if (v := k.findtext("default", "").strip())
        }
        records = []
        for graph in root.iter("graph"):
            usual = str(graph.get("edgedefault") == "directed").lower()
            for edge in graph.findall("edge"):
                given = {
                    d.attrib["key"]: d.text for d in edge.findall("data") if (d.text or "").strip()
                }
                attributes = defaults | {names.get(key, key): value for key, value in given.items()}
                ends = edge.attrib["source"].strip(), edge.attrib["target"].strip()
                records.append((*ends, attributes, edge.get("directed", usual) in ("true", "1")))
        nodes = [node.attrib["id"].strip() for node in root.iter("node")]
    nodes += [end for record in records for end in record[:2]]
    return Edges.of_records(request, "GraphML", {node: node for node in nodes}, records)
