import type { Lookup, Source } from "./github.ts";
import { type Item, isOpen } from "./item.ts";
import { compareKeys, type Key, keyOf, numberOf, repositoryOf } from "./key.ts";
import { MAX_ELSEWHERE, MAX_MISSES, MAX_NODES } from "./limits.ts";
import { issuePath, LINK_KINDS, type Link, LinkReader } from "./links.ts";
import type { Problem } from "./problem.ts";

export interface CrawlOptions {
  depth: number;
  /** The name that the repository had before it was renamed, if the caller used that. */
  formerName?: string;
  maxNodes?: number;
}

interface Candidate {
  key: Key;
  rank: number;
}

/**
 * Breadth first, a level at a time. Who joins is decided only between levels, and in a fixed order,
 * so the order of the replies changes nothing.
 */
export class Crawl {
  readonly focus: Item;
  /** Those in the graph, with their distances. */
  readonly distances = new Map<Key, number>();
  /** Every item that a reply held, in the graph or not. */
  readonly items = new Map<Key, Item>();
  /** The focus, its parent, and so on up. */
  readonly line: Key[] = [];
  readonly elsewhere = new Set<Key>();
  readonly leftOut = new Map<Key, "cap" | "depth" | "unread">();
  readonly skipped = new Map<Key, Problem>();
  /** Those in the graph whose links are not all known. */
  readonly partlyRead = new Map<Key, Problem>();
  /** The graph filled up before the depth was reached, so there may be relatives that nobody heard of. */
  isCutShort = false;
  readonly #links: Link[] = [];
  readonly #listed = new Set<Key>();
  readonly #moved = new Map<Key, Key>();
  readonly #source: Source;
  readonly #options: CrawlOptions;

  static async around(focus: Item, source: Source, options: CrawlOptions): Promise<Crawl> {
    const crawl = new Crawl(focus, source, options);
    await crawl.#run();
    return crawl;
  }

  private constructor(focus: Item, source: Source, options: CrawlOptions) {
    this.focus = focus;
    this.#source = source;
    this.#options = options;
    this.items.set(focus.key, focus);
    this.distances.set(focus.key, 0);
    this.line.push(focus.key);
  }

  /** Each end by the name that it has today. */
  get links(): Link[] {
    return this.#links
      .map(({ from, kind, to }) => ({ from: this.#current(from), kind, to: this.#current(to) }))
      .filter(({ from, to }) => from !== to);
  }

  get #room(): number {
    return (this.#options.maxNodes ?? MAX_NODES) - this.distances.size;
  }

  async #run(): Promise<void> {
    await this.#climb();
    for (let distance = 0; distance <= this.#options.depth; distance++) {
      const level = [...this.distances].filter((entry) => entry[1] === distance).map(([key]) => key);
      if (level.length === 0) continue;
      if (distance > 0 && distance < this.#options.depth && this.#room <= 0) this.isCutShort = true;
      // The summary speaks of the focus's relatives at any depth.
      const isRim = distance > 0 && (distance === this.#options.depth || this.isCutShort);
      const found = await Promise.all(level.sort(compareKeys).map((key) => this.#readLinks(key, isRim)));
      await this.#admit(this.#candidates(found.flat()), distance + 1);
    }
  }

  /** The ancestors go first, so that neither the cap nor a rate limit costs the reason for the work. */
  async #climb(): Promise<void> {
    for (let child: Item | undefined = this.focus; child && this.line.length <= this.#options.depth; ) {
      child = this.#room > 0 ? await this.#parentOf(child) : undefined;
      if (child) this.distances.set(child.key, this.line.push(child.key) - 1);
    }
  }

  async #parentOf(child: Item): Promise<Item | undefined> {
    for (const { kind, to, item } of await new LinkReader(this.#source, child).upward()) {
      if (item) this.#remember(item);
      const parent = this.#isHome(this.#current(to)) ? await this.#resolve(this.#current(to)) : undefined;
      if (!parent || !this.#isHome(parent.key) || this.distances.has(parent.key)) continue;
      if (kind !== "closes" || !parent.isPullRequest) return parent;
    }
    return undefined;
  }

  async #readLinks(key: Key, isRim: boolean): Promise<Link[]> {
    const reader = new LinkReader(this.#source, this.items.get(key) as Item);
    // An ancestor's parent has been asked for already, and that answer is not to be lost.
    const isOnLine = this.line.includes(key) && this.line.indexOf(key) < this.#options.depth;
    const found = await Promise.all([
      reader.all({ isRim, wasListed: this.#listed.has(key) }),
      isOnLine ? reader.upward() : [],
    ]);
    const [problem] = reader.problems.sort((a, b) => (a.reason < b.reason ? -1 : 1));
    if (problem) this.partlyRead.set(key, problem);
    return found.flat();
  }

  /** The ends of a level's links: the strongest link first, then open work, then by number. */
  #candidates(links: Link[]): Key[] {
    for (const link of links) {
      this.#links.push(link);
      if (link.item) this.#remember(link.item);
      if (link.kind === "has as a sub-issue") this.#listed.add(link.to);
    }
    const ranked = links.flatMap(({ from, kind, to }) =>
      [from, to].map((end): Candidate => {
        const key = this.#current(end);
        const item = this.items.get(key);
        return { key, rank: 2 * LINK_KINDS.indexOf(kind) + (item && !isOpen(item) ? 1 : 0) };
      }),
    );
    ranked.sort((a, b) => a.rank - b.rank || compareKeys(a.key, b.key));
    return [...new Set(ranked.map(({ key }) => key))];
  }

  async #admit(candidates: Key[], distance: number): Promise<void> {
    const waiting = candidates.filter((key) => !this.#settle(key, distance));
    // A miss leaves its place to the next in line.
    while (waiting.length > 0 && this.#room > 0 && distance <= this.#options.depth) {
      const keys = waiting.splice(0, this.#room);
      const lookups = await Promise.all(keys.map((key) => this.#lookUp(key)));
      for (const [index, key] of keys.entries()) {
        const item = this.#record(key, lookups[index]);
        if (item && !this.#settle(item.key, distance)) this.distances.set(item.key, distance);
      }
    }
    for (const key of waiting) {
      if (!this.leftOut.has(key)) this.leftOut.set(key, distance > this.#options.depth ? "depth" : "cap");
    }
  }

  /** Deals with one that needs no place among the nodes, and says whether it was one. */
  #settle(key: Key, distance: number): boolean {
    const known = this.distances.get(key);
    if (known !== undefined) this.distances.set(key, Math.min(known, distance));
    else if (this.#isHome(key)) return this.skipped.has(key);
    else if (this.elsewhere.has(key) || this.elsewhere.size < MAX_ELSEWHERE) this.elsewhere.add(key);
    else this.leftOut.set(key, "cap");
    return true;
  }

  async #resolve(key: Key): Promise<Item | undefined> {
    return this.#record(key, await this.#lookUp(key));
  }

  async #lookUp(key: Key): Promise<Lookup | undefined> {
    const item = this.items.get(key);
    if (item) return { item };
    if (this.skipped.size + this.#moved.size >= MAX_MISSES) return undefined;
    return this.#source.item(issuePath(this.focus.repository, numberOf(key)));
  }

  #record(key: Key, lookup: Lookup | undefined): Item | undefined {
    const { item, problem } = lookup ?? {};
    if (item) {
      if (item.key !== key) this.#moved.set(key, item.key);
      this.leftOut.delete(key);
      return this.#remember(item);
    }
    if (problem?.kind === "missing" || problem?.kind === "failed") this.skipped.set(key, problem);
    else this.leftOut.set(key, "unread");
    return undefined;
  }

  #remember(item: Item): Item {
    const first = this.items.get(item.key) ?? item;
    this.items.set(item.key, first);
    return first;
  }

  #current(key: Key): Key {
    const isFormer = repositoryOf(key) === this.#options.formerName?.toLowerCase();
    const renamed = isFormer ? keyOf(this.focus.repository, numberOf(key)) : key;
    return this.#moved.get(renamed) ?? renamed;
  }

  #isHome(key: Key): boolean {
    return repositoryOf(key) === repositoryOf(this.focus.key);
  }
}
