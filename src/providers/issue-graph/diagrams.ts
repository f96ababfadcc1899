import type { Graph } from "./graph.ts";
import { plainLine } from "./preview.ts";

const TITLE_CHARACTERS = 60;

export function renderMermaid(graph: Graph): string {
  const labels = labelsOf(graph);
  const ids = [...labels.keys()];
  const nameOf = (id: string): string => (id.startsWith("#") ? `n${id.slice(1)}` : `e${ids.indexOf(id)}`);
  const lines = [
    ...graph.notes.map((note) => `%% ${note}`),
    ...[...labels].map(([id, label]) => `${nameOf(id)}["${label.map(mermaidText).join("<br>")}"]`),
    ...graph.edges.map(({ parent, child }) => `${nameOf(parent)} --> ${nameOf(child)}`),
    ...graph.related.map(({ from, to, reason }) => `${nameOf(from)} -.->|${reason}| ${nameOf(to)}`),
    `style ${nameOf(graph.focus)} stroke-width:3px`,
  ];
  return ["flowchart TD", ...lines].join("\n  ");
}

export function renderDot(graph: Graph): string {
  const lines = [
    ...graph.notes.map((note) => `// ${note}`),
    "node [shape=box];",
    ...[...labelsOf(graph)].map(([id, label]) => `"${id}" [label="${label.map(dotText).join("\\n")}"];`),
    ...graph.edges.map(({ parent, child }) => `"${parent}" -> "${child}";`),
    ...graph.related.map(({ from, to, reason }) => `"${from}" -> "${to}" [style=dashed, label="${reason}"];`),
    `"${graph.focus}" [penwidth=3];`,
  ];
  return `${["digraph issues {", ...lines].join("\n  ")}\n}`;
}

/** The lines of each box, by id. */
function labelsOf({ nodes, elsewhere }: Graph): Map<string, string[]> {
  const labels = new Map<string, string[]>();
  for (const { id, type, state, title } of nodes) {
    labels.set(id, [`${id} ${type}, ${state}`, plainLine(title, TITLE_CHARACTERS)]);
  }
  for (const id of elsewhere) labels.set(id, [id]);
  return labels;
}

/**
 * Mermaid finds directives, HTML and Markdown even inside quotes, so all but plain words become entities.
 * So does a space after "direction", which its lexer takes for a statement wherever it stands.
 * Formulas (`$$`) and icons (`fa:fa-`) are found after entities are decoded, so a zero-width space splits those.
 */
function mermaidText(text: string): string {
  return text
    .replace(/\$(?=\$)|:(?=fa-)/g, "$&\u200b")
    .replace(/[^\p{L}\p{M}\p{N} ,./'?!()…-]|(?<=direction) /gu, (character) => `#${character.codePointAt(0)};`);
}

function dotText(text: string): string {
  return text.replaceAll("&", "&amp;").replace(/["\\]/g, "\\$&");
}
