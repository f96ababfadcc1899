import type { Crawl } from "./crawl.ts";
import type { Item, State } from "./item.ts";
import { compareKeys, type Key, numberOf } from "./key.ts";
import { MAX_RELATED, MAX_TITLE_CHARACTERS } from "./limits.ts";
import { type Circumstances, notesOf } from "./notes.ts";
import { plainLine, previewOf } from "./preview.ts";
import type { Edge, Relation } from "./relations.ts";
import { nextStepsOf, sentencesOf } from "./summary.ts";
import { type NodeType, Surroundings } from "./surroundings.ts";

export interface GraphNode {
  id: string;
  number: number;
  type: NodeType;
  state: State;
  closedAs?: Item["closedAs"];
  distance: number;
  title: string;
  preview: string[];
}

/** The result of `format: "json"`, and all that the other formats draw on. An id is `#12`, or `owner/repo#12`. */
export interface Graph {
  repository: string;
  focus: string;
  chain: string[];
  summary: string[];
  nextSteps: string[];
  notes: string[];
  /** False if anything within the depth is missing for a cause other than a 404 or 410. */
  complete: boolean;
  /** The focus first, then by distance. */
  nodes: [GraphNode, ...GraphNode[]];
  elsewhere: string[];
  edges: Edge[];
  related: Relation[];
  leftOut: string[];
}

export function graphOf(crawl: Crawl, circumstances: Circumstances): Graph {
  const around = new Surroundings(crawl);
  const { focus, distances, elsewhere, leftOut } = crawl;
  const nameOf = (key: Key): string => around.nameOf(key);
  const isShown = (key: Key): boolean => distances.has(key) || elsewhere.has(key);
  const distanceOf = (key: Key): number => distances.get(key) ?? circumstances.depth + 1;
  const nearness = ({ from, to }: Relation): number => Math.min(distanceOf(from), distanceOf(to));

  const keys = [...distances.keys()].sort((a, b) => distanceOf(a) - distanceOf(b) || compareKeys(a, b));
  const edges = around.relations.edges
    .filter(({ parent, child }) => isShown(parent) && isShown(child))
    .sort((a, b) => compareKeys(a.parent, b.parent) || compareKeys(a.child, b.child));
  const related = around.relations.related
    .filter(({ from, to }) => isShown(from) && isShown(to))
    .sort((a, b) => nearness(a) - nearness(b) || compareKeys(a.from, b.from) || compareKeys(a.to, b.to));
  const notes = notesOf(around, circumstances);
  if (related.length > MAX_RELATED)
    notes.push(`Only the nearest ${MAX_RELATED} of ${related.length} relations are shown.`);

  return {
    repository: focus.repository,
    focus: nameOf(focus.key),
    chain: around.chain().map(nameOf),
    summary: sentencesOf(around),
    nextSteps: nextStepsOf(around),
    notes,
    complete: !circumstances.ended && related.length <= MAX_RELATED && isWhole(crawl),
    nodes: keys.map((key) => nodeOf(around, crawl.items.get(key) as Item, distanceOf(key))) as Graph["nodes"],
    elsewhere: [...elsewhere].sort(compareKeys),
    edges: edges.map((edge) => ({ ...edge, parent: nameOf(edge.parent), child: nameOf(edge.child) })),
    related: related.slice(0, MAX_RELATED).map((one) => ({ ...one, from: nameOf(one.from), to: nameOf(one.to) })),
    leftOut: [...leftOut.keys()].sort(compareKeys).map(nameOf),
  };
}

function nodeOf(around: Surroundings, item: Item, distance: number): GraphNode {
  return {
    id: around.nameOf(item.key),
    number: numberOf(item.key),
    type: around.typeOf(item),
    state: item.state,
    ...(item.closedAs && { closedAs: item.closedAs }),
    distance,
    title: plainLine(item.title, MAX_TITLE_CHARACTERS),
    preview: previewOf(item.body, distance),
  };
}

function isWhole({ leftOut, skipped, partlyRead, isCutShort }: Crawl): boolean {
  return (
    !isCutShort &&
    partlyRead.size === 0 &&
    [...leftOut.values()].every((cause) => cause === "depth") &&
    [...skipped.values()].every(({ kind }) => kind === "missing")
  );
}
