import type { Crawl } from "./crawl.ts";
import { compareKeys, type Key } from "./key.ts";
import { LINK_KINDS, type Link, type LinkKind } from "./links.ts";

export interface Edge {
  parent: Key;
  child: Key;
  reason: "sub-issue" | "closes";
}

/** Reads "from REASON to". */
export interface Relation {
  from: Key;
  to: Key;
  reason: LinkKind | "sibling";
}

/** Between all that the crawl heard of, in the graph or not. */
export interface Relations {
  /** They never form a cycle. A child's first edge is to its best parent. */
  edges: Edge[];
  related: Relation[];
}

const PARENTAGE: LinkKind[] = ["is a sub-issue of", "has as a sub-issue", "closes"];

/** Weighs the links. A claim to be a parent that loses is still reported, as a relation. */
export function relationsOf(crawl: Crawl): Relations {
  const links = crawl.links
    .filter(({ from, to }) => [from, to].every((key) => crawl.skipped.get(key)?.kind !== "missing"))
    // Only an issue can be closed by a pull request.
    .map(
      (link): Link =>
        link.kind === "closes" && crawl.items.get(link.to)?.isPullRequest ? { ...link, kind: "references" } : link,
    )
    .sort((a, b) => rankOf(a) - rankOf(b) || compareKeys(a.from, b.from) || compareKeys(a.to, b.to));
  const { edges, lost } = chooseEdges(links, crawl.line);
  const strong = [...links.filter(({ kind }) => kind === "blocked by"), ...lost].map(relationOf);
  const related = [...new Map(strong.map((one) => [`${one.from} ${one.reason} ${one.to}`, one])).values()];
  related.push(...siblingsOf(crawl.focus.key, edges));

  // A mention adds nothing to a pair that has any other tie.
  const tied = new Set([
    ...edges.map(({ parent, child }) => pairOf(parent, child)),
    ...related.map(({ from, to }) => pairOf(from, to)),
  ]);
  for (const link of links) {
    const pair = pairOf(link.from, link.to);
    if (!tied.has(pair)) related.push(relationOf(link));
    tied.add(pair);
  }
  return { edges, related };
}

function chooseEdges(links: Link[], line: Key[]): { edges: Edge[]; lost: Link[] } {
  const isOnLine = ({ parent, child }: Edge): boolean =>
    line.includes(child) && line[line.indexOf(child) + 1] === parent;
  const claims = links
    .filter(({ kind }) => PARENTAGE.includes(kind))
    .map((link) => ({ link, edge: edgeOf(link) }))
    .map((claim) => ({ ...claim, rank: 2 * PARENTAGE.indexOf(claim.link.kind) + (isOnLine(claim.edge) ? 0 : 1) }))
    .sort((a, b) => a.rank - b.rank);
  const edgesByChild = new Map<Key, Edge[]>();
  const lost: Link[] = [];
  for (const { link, edge } of claims) {
    const rivals = edgesByChild.get(edge.child) ?? [];
    if (rivals.some(({ parent }) => parent === edge.parent)) continue;
    // An issue has one parent, though a pull request may close several issues.
    const isTaken = rivals.some(({ reason }) => reason === "sub-issue");
    if (isTaken || descendsFrom(edge.parent, edge.child, edgesByChild)) {
      const asListed: Link = { from: edge.parent, kind: "has as a sub-issue", to: edge.child };
      lost.push(edge.reason === "closes" ? link : asListed);
    } else edgesByChild.set(edge.child, [...rivals, edge]);
  }
  return { edges: [...edgesByChild.values()].flat(), lost };
}

function descendsFrom(start: Key, ancestor: Key, edgesByChild: Map<Key, Edge[]>): boolean {
  const above = new Set([start]);
  for (const key of above) for (const { parent } of edgesByChild.get(key) ?? []) above.add(parent);
  return above.has(ancestor);
}

/** Only the focus's: those of every node would grow with the square, and the edges already say them. */
function siblingsOf(focus: Key, edges: Edge[]): Relation[] {
  const parents = new Set(edges.filter(({ child }) => child === focus).map(({ parent }) => parent));
  const siblings = new Set(edges.filter(({ parent }) => parents.has(parent)).map(({ child }) => child));
  siblings.delete(focus);
  return [...siblings].map((to) => ({ from: focus, to, reason: "sibling" }));
}

function edgeOf({ from, kind, to }: Link): Edge {
  if (kind === "has as a sub-issue") return { parent: from, child: to, reason: "sub-issue" };
  return { parent: to, child: from, reason: kind === "closes" ? "closes" : "sub-issue" };
}

function relationOf({ from, kind, to }: Link): Relation {
  return { from, to, reason: kind };
}

function rankOf({ kind }: Link): number {
  return LINK_KINDS.indexOf(kind);
}

function pairOf(a: Key, b: Key): string {
  return a < b ? `${a} ${b}` : `${b} ${a}`;
}
