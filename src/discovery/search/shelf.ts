import { NO_DESCRIPTION } from "../../protocol/constants.ts";
import { gist } from "../gist.ts";
import { addParameterTexts, type Searchable, Snapshot, type Source } from "./source.ts";
import { isStopWord, nameKey, runsOf, termOf } from "./words.ts";

const MAX_FIELD_CHARS = 8000;
const PURPOSE_CHARS = 400;
const SUMMARY_WIDTH = 200;

/** BM25's k1: how soon more of the same word stops counting. It is at the high end, since the fields add up. */
const SATURATION = 2;
/** BM25's b: how much a word counts for less in a longer field. */
const LENGTH_PENALTY = 0.75;

/**
 * BM25F. `usual` is a field's ordinary length in words; it stands in for the catalog's average, so that one server's
 * index does not depend on another's. `spread` is how far a word there counts as one more tool that has the word.
 */
const FIELDS = {
  name: { weight: 3, usual: 3, spread: 1 },
  server: { weight: 2, usual: 1, spread: 1 },
  summary: { weight: 1, usual: 8, spread: 1 },
  description: { weight: 1, usual: 25, spread: 1 },
  parameters: { weight: 0.3, usual: 50, spread: 0.25 },
  purpose: { weight: 0.4, usual: 10, spread: 0.25 },
};
type Field = keyof typeof FIELDS;

export interface Postings {
  /** How many items have the term. */
  spread: number;
  /** Three numbers for each: its place on the shelf, the term's strength in it, and the term's share of its name. */
  entries: number[];
}

/** The index of one source. A change to a server rebuilds its shelf and no other. */
export class Shelf {
  readonly server: string;
  readonly kind: Source["kind"];
  readonly snapshot: Snapshot;
  readonly items: Array<{ name: string; description: string; key: string }> = [];
  readonly postings = new Map<string, Postings>();
  /** Each word as it was written, with its term. */
  readonly words = new Map<string, string>();
  readonly nameWords = new Set<string>();

  constructor(source: Source) {
    this.server = source.server;
    this.kind = source.kind;
    this.snapshot = new Snapshot(source);
    // Tools of one server repeat their parameters word for word.
    const analysed = new Map<string, string[]>();
    const termsOf = (text: unknown): string[] => {
      if (typeof text !== "string") return [];
      if (!analysed.has(text)) analysed.set(text, this.#termsOf(text, false));
      return analysed.get(text) as string[];
    };
    const server = this.#termsOf(source.server, true);
    const purpose = termsOf([source.description, source.instructions].join(" ").slice(0, PURPOSE_CHARS));
    for (const item of source.items) {
      const description = item.description === NO_DESCRIPTION ? "" : (item.description ?? "");
      const parameters: unknown[] = [];
      addParameterTexts(item.inputSchema, parameters);
      this.#add(item, {
        name: this.#termsOf(item.name, true),
        server,
        summary: [...new Set([...termsOf(gist(description, SUMMARY_WIDTH)), ...termsOf(item.annotations?.title)])],
        description: termsOf(description),
        parameters: parameters.flatMap(termsOf),
        purpose,
      });
    }
  }

  /** In a name even a stop word tells: `get_me`. */
  #termsOf(text: string, isName: boolean): string[] {
    const terms: string[] = [];
    for (const { words, joined } of runsOf(text.slice(0, MAX_FIELD_CHARS))) {
      for (const word of joined ? [...words, joined] : words) {
        if (!isName && isStopWord(word)) continue;
        if (!this.words.has(word)) this.words.set(word, termOf(word));
        if (isName && word !== joined) this.nameWords.add(word);
        terms.push(this.words.get(word) as string);
      }
    }
    return terms;
  }

  #add({ name, description }: Searchable, fields: Record<Field, string[]>): void {
    const place = this.items.push({ name, description: description || NO_DESCRIPTION, key: nameKey(name) }) - 1;
    const found = new Map<string, { frequency: number; spread: number; nameShare: number }>();
    for (const [field, terms] of Object.entries(fields)) {
      const { weight, usual, spread } = FIELDS[field as Field];
      const each = weight / (1 - LENGTH_PENALTY + (LENGTH_PENALTY * terms.length) / usual);
      for (const term of terms) {
        const counts = found.get(term) ?? { frequency: 0, spread: 0, nameShare: 0 };
        counts.frequency += each;
        counts.spread = Math.max(counts.spread, spread);
        if (field === "name") counts.nameShare += 1 / terms.length;
        found.set(term, counts);
      }
    }
    for (const [term, { frequency, spread, nameShare }] of found) {
      const postings = this.postings.get(term) ?? { spread: 0, entries: [] };
      postings.spread += spread;
      postings.entries.push(place, frequency / (frequency + SATURATION), nameShare);
      this.postings.set(term, postings);
    }
  }
}
