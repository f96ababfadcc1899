import { spansOf } from "./markdown.ts";

/** By distance from the focus. */
const BUDGETS = [
  { lines: 8, characters: 120 },
  { lines: 5, characters: 100 },
  { lines: 4, characters: 80 },
  { lines: 3, characters: 60 },
  { lines: 2, characters: 50 },
  { lines: 1, characters: 40 },
] as const;

// No repeat here can pass the character that starts its own pattern, which keeps a search linear.
const IMAGE = /!\[[^[\]]*\](?:\((?:[^()[\]]|\([^()[\]]*\))*\)|\[[^[\]]*\])/g;
const LINK = /\[([^[\]]*)\]\([^()[\]\s]*(?: "[^"[\]]*")?\)/g;
const AUTOLINK = /<https?:\/\/[^\s<>]*>/gi;
const LINE_TAG = /<\/?(?:br|p|div|li|tr|h[1-6]|summary)(?:\s[^<>]*)?\/?>/gi;
const TAG = /<\/?[a-z][a-z\d-]*(?:\s[^<>]*)?\/?>/gi;
const BARE_URL = /https?:\/\/[^\s<>`]*[^\s<>`.,;:!?'")\]]|https?:\/\/[^\s<>`]*/gi;
/** What a reader cannot see but a terminal or a model might act on. The two joiners stay: scripts and emoji need them. */
const INVISIBLE = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}]/gu;

/** The first lines of a body, as plain text. */
export function previewOf(body: string, distance: number): string[] {
  const budget = BUDGETS[distance] ?? BUDGETS[5];
  const text = spansOf(body)
    .map(({ text, isCode }) => (isCode ? text : withoutMarkup(text)))
    .join("")
    .replace(BARE_URL, "[link]");
  const lines: string[] = [];
  for (const line of text.split("\n")) {
    const plain = plainLine(line, budget.characters);
    if (plain !== "" && lines.push(plain) === budget.lines) break;
  }
  return lines;
}

/** One line of visible text, of `characters` at most. */
export function plainLine(text: string, characters: number): string {
  const visible = text
    .replace(/[\s\x85]/g, " ")
    .replace(INVISIBLE, "")
    .replace(/ +/g, " ")
    .trim();
  const head = [...visible.slice(0, 2 * characters + 1)];
  if (head.length <= characters) return visible;
  const kept = head.slice(0, characters - 1).join("");
  return `${kept.trimEnd()}…`;
}

function withoutMarkup(prose: string): string {
  return prose
    .replace(IMAGE, "")
    .replace(AUTOLINK, "[link]")
    .replace(LINE_TAG, "\n")
    .replace(TAG, "")
    .replace(LINK, (_link, label: string) => {
      if (label.trim() === "") return "";
      return /^https?:/i.test(label) ? "[link]" : `${label} [link]`;
    });
}
