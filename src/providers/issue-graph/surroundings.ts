import type { Crawl } from "./crawl.ts";
import { type Item, isOpen } from "./item.ts";
import { compareKeys, type Key, numberOf, repositoryOf } from "./key.ts";
import { type Edge, type Relations, relationsOf } from "./relations.ts";

export type NodeType = "pr" | "epic" | "batch" | "task";

const EPIC = /(?<![\p{L}\p{N}])epic(?![\p{L}\p{N}])/iu;

/** Answers questions about what a crawl found. Lists are in order, and include those that the graph left out. */
export class Surroundings {
  readonly crawl: Crawl;
  readonly relations: Relations;

  constructor(crawl: Crawl) {
    this.crawl = crawl;
    this.relations = relationsOf(crawl);
  }

  /** `#12` at home, `owner/repo#12` elsewhere. */
  nameOf(key: Key): string {
    return repositoryOf(key) === repositoryOf(this.crawl.focus.key) ? `#${numberOf(key)}` : key;
  }

  typeOf({ key, isPullRequest, title, labels, subIssues }: Item): NodeType {
    if (isPullRequest) return "pr";
    if ([title, ...labels].some((text) => EPIC.test(text))) return "epic";
    return subIssues || this.childrenOf(key, "sub-issue").length > 0 ? "batch" : "task";
  }

  /** From the top down to the focus. */
  chain(): Key[] {
    const chain: Key[] = [];
    for (let key: Key | undefined = this.crawl.focus.key; key; key = this.parentsOf(key)[0]) chain.unshift(key);
    return chain;
  }

  /** The best first. */
  parentsOf(key: Key): Key[] {
    return this.relations.edges.filter(({ child }) => child === key).map(({ parent }) => parent);
  }

  childrenOf(key: Key, reason: Edge["reason"]): Key[] {
    const edges = this.relations.edges.filter((edge) => edge.parent === key && edge.reason === reason);
    return edges.map(({ child }) => child).sort(compareKeys);
  }

  blockersOf(key: Key): Key[] {
    const found = this.relations.related.filter(({ from, reason }) => from === key && reason === "blocked by");
    return found.map(({ to }) => to).sort(compareKeys);
  }

  waitingOn(key: Key): Key[] {
    const found = this.relations.related.filter(({ to, reason }) => to === key && reason === "blocked by");
    return found.map(({ from }) => from).sort(compareKeys);
  }

  siblings(): Key[] {
    const found = this.relations.related.filter(({ reason }) => reason === "sibling");
    return found.map(({ to }) => to).sort(compareKeys);
  }

  open(keys: Key[]): Key[] {
    return keys.filter((key) => isOpen(this.crawl.items.get(key) ?? {}));
  }

  /** The first few by name, and a count of the rest. */
  list(keys: Key[], describe = (key: Key): string => this.nameOf(key)): string {
    const shown = keys.slice(0, 5).map(describe).join(", ");
    return keys.length > 5 ? `${shown} and ${keys.length - 5} more` : shown;
  }
}
