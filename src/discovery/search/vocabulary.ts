import { editDistance } from "../../protocol/nearest.ts";
import type { Shelf } from "./shelf.ts";
import { isEnglish } from "./words.ts";

/** Shorter pieces turn up in other words by chance. */
export const SHORTEST_PIECE = 4;

/** The words of all shelves together. */
export class Vocabulary {
  readonly #itemCount: number;
  readonly #spreads = new Map<string, number>();
  readonly #words = new Map<string, string>();
  readonly #byLength = new Map<number, string[]>();
  readonly #byStart = new Map<string, string[]>();
  readonly #longNameWords: string[];

  constructor(shelves: readonly Shelf[]) {
    this.#itemCount = shelves.reduce((sum, { items }) => sum + items.length, 0);
    for (const { postings, words } of shelves) {
      for (const [term, { spread }] of postings) this.#spreads.set(term, (this.#spreads.get(term) ?? 0) + spread);
      for (const [word, term] of words) this.#words.set(word, term);
    }
    for (const word of this.#words.keys()) addTo(this.#byLength, word.length, word);
    for (const term of this.#spreads.keys()) addTo(this.#byStart, term.slice(0, SHORTEST_PIECE), term);
    const nameWords = new Set(shelves.flatMap((shelf) => [...shelf.nameWords]));
    this.#longNameWords = [...nameWords].filter((word) => word.length > SHORTEST_PIECE + 1 && isEnglish(word));
  }

  has(term: string): boolean {
    return this.#spreads.has(term);
  }

  /** BM25's inverse document frequency. */
  rarity(term: string): number {
    const spread = Math.max(1, this.#spreads.get(term) ?? 0);
    return Math.log(1 + (this.#itemCount - spread + 0.5) / (spread + 0.5));
  }

  /** Terms that begin with this one, or that this one begins with: "config" and "configuration". */
  sharingStart(term: string): string[] {
    if (term.length < SHORTEST_PIECE) return [];
    const alike = this.#byStart.get(term.slice(0, SHORTEST_PIECE)) ?? [];
    return alike.filter(
      (other) => other.length >= SHORTEST_PIECE && (other.startsWith(term) || term.startsWith(other)),
    );
  }

  /** Terms of the run-together names that hold this word: "vault" in "keyvault". */
  namesHolding(word: string): string[] {
    if (word.length < SHORTEST_PIECE) return [];
    const holders = this.#longNameWords.filter((name) => name.length > word.length + 1 && name.includes(word));
    return holders.map((name) => this.#words.get(name) as string);
  }

  /** Terms one slip of the finger away. */
  corrections(word: string, term: string): string[] {
    if (word.length < SHORTEST_PIECE) return [];
    const near = (typed: string): string[] =>
      [-1, 0, 1]
        .flatMap((more) => this.#byLength.get(typed.length + more) ?? [])
        .filter((other) => mayBeOneEditApart(typed, other) && editDistance(typed, other) === 1);
    // The catalog may have the word only with another ending.
    const words = [word, `${word}s`, ...(term.length > SHORTEST_PIECE ? [term] : [])].flatMap(near);
    const stems = (this.#byStart.get(term.slice(0, SHORTEST_PIECE)) ?? []).filter(
      (other) => term.length > SHORTEST_PIECE && editDistance(term, other) === 1,
    );
    return [...words.map((other) => this.#words.get(other) as string), ...stems];
  }
}

/** One edit leaves the first two letters, the last two, or both ends. */
function mayBeOneEditApart(a: string, b: string): boolean {
  const [sameFirst, sameLast] = [a[0] === b[0], a.at(-1) === b.at(-1)];
  return (sameFirst && (sameLast || a[1] === b[1])) || (sameLast && a.at(-2) === b.at(-2));
}

function addTo<Key>(groups: Map<Key, string[]>, key: Key, value: string): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}
