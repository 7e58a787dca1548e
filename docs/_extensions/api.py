"""Ties the manual to its generated reference: names become links, and so do cited sources."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_refnode

_SOURCES = {"arXiv": "https://arxiv.org/abs/", "doi": "https://doi.org/"}
_CITATION = re.compile(r"\b(arXiv|doi):(\S*\w)")
_UNLINKED = nodes.reference | addnodes.pending_xref | addnodes.desc_signature | nodes.title


class LinkNames(SphinxPostTransform):
    """Links inline code that is a documented name: in full, within qmart, or from its class on."""

    default_priority = 5  # before references are resolved

    def run(self, **_: Any) -> None:
        targets = {}
        for name, entry in self.env.domains.python_domain.objects.items():
            if not entry.aliased and name != "qmart":
                short = re.sub(r"^[a-z_.]*\.(?=[A-Z])|^qmart\.(?=\w+$)", "", name)
                targets[name] = entry
                if entry.objtype != "module":
                    targets[short] = entry
        page = self.env.current_document.docname
        for code in list(self.document.findall(nodes.literal)):
            entry = targets.get(code.astext())
            if entry and not isinstance(code.parent, _UNLINKED):
                link = make_refnode(
                    self.app.builder, page, entry.docname, entry.node_id, code.deepcopy()
                )
                code.replace_self(link)


def _link_sources(*arguments: Any) -> None:
    lines = arguments[-1]
    lines[:] = [_CITATION.sub(lambda m: f"`{m[0]} <{_SOURCES[m[1]]}{m[2]}>`__", x) for x in lines]


def _hide_private_parts(_app: Sphinx, _domain: str, kind: str, body: nodes.Element) -> None:
    """Drops a private module's name, and the arguments of a class that users get but never make."""
    signature = body.parent[0]
    hidden: list[nodes.Element] = [
        prefix for prefix in signature.findall(addnodes.desc_addname) if "._" in prefix.astext()
    ]
    if kind in ("class", "exception"):
        name = signature.next_node(addnodes.desc_name).astext()
        if not any(f"{name}(" in example.astext() for example in body.findall(nodes.doctest_block)):
            hidden += signature.findall(addnodes.desc_parameterlist)
    for part in hidden:
        signature.remove(part)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_post_transform(LinkNames)
    app.connect("autodoc-process-docstring", _link_sources)
    app.connect("object-description-transform", _hide_private_parts)
    return {"parallel_read_safe": True}
