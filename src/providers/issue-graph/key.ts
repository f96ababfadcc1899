import { MAX_NUMBER } from "./limits.ts";

/** `owner/repo#12` in lower case, since GitHub ignores case in names. */
export type Key = string;

/** Only what GitHub allows in an owner's or a repository's name; none of it means anything in a URL. */
export function isName(value: unknown): value is string {
  return typeof value === "string" && /^[\w.-]{1,100}$/.test(value) && value !== "." && value !== "..";
}

export function isNumber(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 1 && value <= MAX_NUMBER;
}

export function keyOf(repository: string, number: number): Key {
  return `${repository.toLowerCase()}#${number}`;
}

export function repositoryOf(key: Key): string {
  return key.slice(0, key.indexOf("#"));
}

export function numberOf(key: Key): number {
  return Number(key.slice(key.indexOf("#") + 1));
}

/** By repository, then by number; the same in every locale. */
export function compareKeys(a: Key, b: Key): number {
  const [first, second] = [repositoryOf(a), repositoryOf(b)];
  if (first === second) return numberOf(a) - numberOf(b);
  return first < second ? -1 : 1;
}
