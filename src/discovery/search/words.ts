import { stemmer } from "stemmer";

const LONGEST_WORD = 40;
const UNSPACED = "\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Hangul}\\p{sc=Thai}ー";
const RUN = new RegExp(`([${UNSPACED}]+)|(?:(?![${UNSPACED}])[\\p{L}\\p{N}\\p{M}])+`, "gu");
const ASCII_RUN = /[A-Za-z0-9]+/g;
// "getHTTPStatus" has three parts, and "URLs" one.
const CAMEL_JOINT = /(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/u;
const KANA = /[\p{sc=Hiragana}\p{sc=Katakana}ー]/u;

const STOP_WORDS = new Set(
  `a about also am an and any are as at be been being but by can could did do does for from had has have he her him his
  how i if in into is it its just like ll may me might must my need of on or our please s shall she should so some
  such t than that the their them then there these they this those to us ve very want was we were what when where
  whether which while who whom whose why will with would you your`.split(/\s+/),
);

/** A run of letters, and the words that it is made of. Text with no spaces gives its characters and their pairs. */
export interface Run {
  words: string[];
  /** The words as one, where capitals parted them: "GitHub" must also be found as "github". */
  joined?: string;
}

export function runsOf(text: string): Run[] {
  const isAscii = !/[\u0080-\uffff]/.test(text);
  const plain = isAscii
    ? text
    : text
        .normalize("NFKD")
        .replace(/[\u0300-\u036f]/g, "")
        .normalize("NFC");
  const runs: Run[] = [];
  for (const [run, unspaced] of plain.matchAll(isAscii ? ASCII_RUN : RUN)) {
    if (unspaced) runs.push({ words: gramsOf([...run]) });
    else runs.push(splitAtCapitals(run));
  }
  return runs;
}

function splitAtCapitals(run: string): Run {
  const lower = (word: string): string => word.slice(0, LONGEST_WORD).toLowerCase();
  const words = /.\p{Lu}/u.test(run) ? run.split(CAMEL_JOINT) : [run];
  return { words: words.map(lower), joined: words.length > 1 ? lower(run) : undefined };
}

/** A kana alone is only a sound. */
function gramsOf(characters: string[]): string[] {
  const singles = characters.filter((character) => !KANA.test(character));
  return [...singles, ...characters.slice(1).map((character, at) => `${characters[at]}${character}`)];
}

export function isStopWord(word: string): boolean {
  return STOP_WORDS.has(word);
}

export function isEnglish(word: string): boolean {
  return /^[a-z]+$/.test(word);
}

/** What a word is indexed under. */
export function termOf(word: string): string {
  return isEnglish(word) ? stemmer(word) : word;
}

/** A name as it is compared for an exact match: `getSum`, `get-sum` and "get sum" are the same. */
export function nameKey(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}
