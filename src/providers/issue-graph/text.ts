import type { Graph, GraphNode } from "./graph.ts";

export function renderText(graph: Graph): string {
  const sections = {
    "GRAPH SUMMARY": summaryLines(graph),
    NODES: graph.nodes.map(nodeLine),
    "EDGES (parent → child)": graph.edges.map(({ parent, child }) => `${parent} → ${child}`),
    RELATED: graph.related.map(({ from, to, reason }) => `${from} ~ ${to} (${reason})`),
  };
  return Object.entries(sections)
    .map(([heading, lines]) => [heading, ...(lines.length > 0 ? lines : ["(none)"])].join("\n"))
    .join("\n\n");
}

function summaryLines({ repository, nodes, chain, summary, notes, nextSteps }: Graph): string[] {
  const [{ id, type, state, closedAs }] = nodes;
  const withType = (link: string): string => {
    const node = nodes.find(({ id }) => id === link);
    return node ? `${link} (${node.type})` : link;
  };
  return [
    `Focus: ${id} (${type}, ${state}${closedAs ? ` as ${closedAs}` : ""}) in ${repository}`,
    ...(chain.length > 1 ? [`Chain: ${chain.map(withType).join(" → ")}`] : []),
    summary.join(" "),
    ...notes,
    "Next steps:",
    ...nextSteps.map((step) => `- ${step}`),
  ];
}

/** A look-alike, not an escape, so that any split at `|` gives five fields. */
function nodeLine({ id, type, state, title, preview }: GraphNode): string {
  return [id, type, state, title, preview.join(" / ")].map((text) => text.replaceAll("|", "¦")).join("|");
}
