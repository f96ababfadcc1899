import type { Source } from "./github.ts";
import { field, type Item, itemOf, textField } from "./item.ts";
import { type Key, numberOf } from "./key.ts";
import { MAX_REFERENCES_PER_ITEM } from "./limits.ts";
import type { Problem } from "./problem.ts";
import { type Reference, referencesIn } from "./references.ts";

/** Each reads "from KIND to". The order is the weight of the evidence, and decides who stays when the graph is full. */
export const LINK_KINDS = [
  "is a sub-issue of",
  "blocked by",
  "closes",
  "has as a sub-issue",
  "references",
  "references in a comment",
  "cross-references",
] as const;

export type LinkKind = (typeof LINK_KINDS)[number];

export interface Link {
  from: Key;
  kind: LinkKind;
  to: Key;
  /** The far end, if the reply that showed the link held all of it. */
  item?: Item;
}

export interface Scope {
  /** Its relatives will not join the graph, so nothing is asked just to find more of them. */
  isRim: boolean;
  /** It came from a list of sub-issues, so there is no need to ask for its parent. */
  wasListed: boolean;
}

/** Asks for the links of one item. */
export class LinkReader {
  /** What kept some of them from being read. */
  readonly problems: Problem[] = [];
  readonly #source: Source;
  readonly #item: Item;
  readonly #path: string;

  constructor(source: Source, item: Item) {
    this.#source = source;
    this.#item = item;
    this.#path = issuePath(item.repository, numberOf(item.key));
  }

  /** The links that may lead to its parent, the best evidence first. */
  async upward(): Promise<Link[]> {
    const links = [...(await this.#parent(true)), ...(await this.#written())];
    return links.filter(({ kind }) => kind === "is a sub-issue of" || kind === "closes");
  }

  async all({ isRim, wasListed }: Scope): Promise<Link[]> {
    const { isPullRequest, subIssues, blockedBy, blocking } = this.#item;
    // Without a count, only the list says whether it is a batch.
    const needsSubIssues = subIssues === undefined ? !isPullRequest : subIssues > 0 && !isRim;
    const needsBlockers = blockedBy === undefined ? !isPullRequest && !isRim : blockedBy > 0;
    const found = await Promise.all([
      this.#parent(!isRim && !wasListed),
      this.#written(),
      needsSubIssues ? this.#listed("sub_issues", (item) => this.#out("has as a sub-issue", item.key, item)) : [],
      needsBlockers ? this.#listed("dependencies/blocked_by", (item) => this.#out("blocked by", item.key, item)) : [],
      blocking && !isRim ? this.#listed("dependencies/blocking", (item) => this.#in("blocked by", item)) : [],
      isRim ? [] : this.#timeline(),
    ]);
    return found.flat();
  }

  async #parent(mayAsk: boolean): Promise<Link[]> {
    const { parent, isPullRequest } = this.#item;
    if (parent) return [this.#out("is a sub-issue of", parent)];
    if (parent === null || isPullRequest || !mayAsk) return [];
    const { item, problem } = await this.#source.item(`${this.#path}/parent`);
    this.#note(problem);
    return item ? [this.#out("is a sub-issue of", item.key, item)] : [];
  }

  async #written(): Promise<Link[]> {
    const { body, isPullRequest, repository, key } = this.#item;
    let references = this.#referencesIn([body]);
    if (isPullRequest && references.length === 0) {
      const commits = await this.#entries(`${repository}/pulls/${numberOf(key)}/commits`);
      const messages = commits.map((commit) => textField(commit, "commit", "message"));
      references = this.#referencesIn(messages).filter(({ closes }) => closes);
    }
    return references.map(({ key, closes }) => this.#out(closes && isPullRequest ? "closes" : "references", key));
  }

  async #listed(route: string, toLink: (item: Item) => Link): Promise<Link[]> {
    return (await this.#entries(`${this.#path}/${route}`)).flatMap((entry) => itemOf(entry) ?? []).map(toLink);
  }

  async #timeline(): Promise<Link[]> {
    const events = await this.#entries(`${this.#path}/timeline`);
    const named = (...names: string[]): unknown[] =>
      events.filter((event) => names.includes(textField(event, "event")));
    const comments = named("commented", "reviewed").map((event) => textField(event, "body"));
    const sources = named("cross-referenced").flatMap((event) => itemOf(field(event, "source", "issue")) ?? []);
    return [
      ...this.#referencesIn(comments).map(({ key }) => this.#out("references in a comment", key)),
      ...sources.map((source) => this.#in(this.#isClosedBy(source) ? "closes" : "cross-references", source)),
    ];
  }

  #isClosedBy(source: Item): boolean {
    if (!source.isPullRequest) return false;
    return referencesIn(source.body, source).some(({ key, closes }) => closes && key === this.#item.key);
  }

  #referencesIn(texts: string[]): Reference[] {
    const references = texts.flatMap((text) => referencesIn(text, this.#item));
    if (references.length <= MAX_REFERENCES_PER_ITEM) return references;
    this.#note({ kind: "failed", reason: `over ${MAX_REFERENCES_PER_ITEM} references` });
    return references.slice(0, MAX_REFERENCES_PER_ITEM);
  }

  async #entries(path: string): Promise<unknown[]> {
    const { entries, problem } = await this.#source.list(path);
    this.#note(problem);
    return entries;
  }

  /** A 404 here means no parent, or a server without the route. */
  #note(problem: Problem | undefined): void {
    if (problem && problem.kind !== "missing") this.problems.push(problem);
  }

  #out(kind: LinkKind, to: Key, item?: Item): Link {
    return { from: this.#item.key, kind, to, item };
  }

  #in(kind: LinkKind, item: Item): Link {
    return { from: item.key, kind, to: this.#item.key, item };
  }
}

export function issuePath(repository: string, number: number): string {
  return `${repository}/issues/${number}`;
}
