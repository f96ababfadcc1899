import type { Item } from "./item.ts";
import { isName, isNumber, type Key, keyOf } from "./key.ts";
import { spansOf } from "./markdown.ts";

// Any URL is taken whole, so that its fragment is not read as `#12`. Every other repeat has a bound.
const REFERENCE =
  /https?:\/\/[^\s<>()[\]"']+|(?:(?<![\w/.-])([\w-]{1,100})\/([\w.-]{1,100})#|(?<![\w&])(?:#|GH-))([1-9]\d{0,9})\b/gi;
const ISSUE_URL = /^https?:\/\/(?:www\.)?([^/]+)\/([^/]+)\/([^/]+)\/(?:issues|pull)\/([1-9]\d{0,9})\b/i;
const CLOSING_WORD = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):?[ \t]{0,16}[[<]?$/i;
const CLOSING_WORD_REACH = 32;

export interface Reference {
  key: Key;
  /** A closing word stands before it. */
  closes: boolean;
}

export type Writer = Pick<Item, "key" | "repository" | "webHost">;

/** The other items that a text of `writer` refers to, each once, in the order of the text. */
export function referencesIn(text: string, writer: Writer): Reference[] {
  const closesByKey = new Map<Key, boolean>();
  for (const { text: prose, isCode } of spansOf(text)) {
    if (isCode) continue;
    for (const match of prose.matchAll(REFERENCE)) {
      const key = keyOfMatch(match, writer);
      if (!key || key === writer.key) continue;
      const before = prose.slice(Math.max(0, match.index - CLOSING_WORD_REACH), match.index);
      closesByKey.set(key, closesByKey.get(key) || CLOSING_WORD.test(before));
    }
  }
  return [...closesByKey].map(([key, closes]) => ({ key, closes }));
}

function keyOfMatch([whole, owner, repo, digits]: RegExpExecArray, writer: Writer): Key | undefined {
  if (digits) return checkedKey(owner ? [owner, repo] : writer.repository.split("/"), digits);
  const [, host, urlOwner, urlRepo, urlDigits] = ISSUE_URL.exec(whole) ?? [];
  return host?.toLowerCase() === writer.webHost ? checkedKey([urlOwner, urlRepo], urlDigits) : undefined;
}

function checkedKey(names: unknown[], digits: string | undefined): Key | undefined {
  return names.every(isName) && isNumber(Number(digits)) ? keyOf(names.join("/"), Number(digits)) : undefined;
}
