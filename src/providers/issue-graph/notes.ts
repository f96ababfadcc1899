import { compareKeys, type Key } from "./key.ts";
import { MAX_ELSEWHERE, MAX_MISSES, MAX_NODES } from "./limits.ts";
import type { Problem } from "./problem.ts";
import type { Surroundings } from "./surroundings.ts";

export interface Circumstances {
  depth: number;
  /** What ended the crawl early. */
  ended?: Problem;
  hasToken: boolean;
  /** How the caller named the focus, if it has moved since. */
  movedFrom?: string;
}

export const TOKEN_ADVICE = "Set GITHUB_TOKEN for the gateway to raise the limit.";

/** What the graph lacks, and why. */
export function notesOf(around: Surroundings, { depth, ended, hasToken, movedFrom }: Circumstances): string[] {
  const { focus, leftOut, skipped, partlyRead, elsewhere, isCutShort } = around.crawl;
  const notes: string[] = [];
  if (movedFrom) notes.push(`${movedFrom} has moved to ${focus.repository}${around.nameOf(focus.key)}.`);
  if (ended) {
    const advice = ended.kind === "rate-limit" && !hasToken ? ` ${TOKEN_ADVICE}` : "";
    notes.push(`Incomplete: ${ended.reason}, so this is the graph so far.${advice}`);
  }
  const note = (start: string, keys: Key[], describe?: (key: Key) => string): void => {
    if (keys.length > 0) notes.push(`${start}: ${around.list(keys.sort(compareKeys), describe)}.`);
  };
  const leftOutBy = (cause: string): Key[] => [...leftOut.keys()].filter((key) => leftOut.get(key) === cause);
  const noteProblems = (start: string, problems: Map<Key, Problem>): void => {
    const keys = [...problems].filter(([, { kind }]) => kind !== ended?.kind).map(([key]) => key);
    note(start, keys, (key) => `${around.nameOf(key)} (${problems.get(key)?.reason})`);
  };
  note(`Left out by the cap of ${MAX_NODES} nodes here and ${MAX_ELSEWHERE} elsewhere`, leftOutBy("cap"));
  if (isCutShort) notes.push("The graph is full, so the relatives of its outer nodes were not looked for.");
  note(`Left out beyond depth ${depth}`, leftOutBy("depth"));
  note(ended ? "Left out, unread" : `Left out, unread after ${MAX_MISSES} look-ups in vain`, leftOutBy("unread"));
  noteProblems("Skipped", skipped);
  noteProblems("Some links could not be read", partlyRead);
  note("In other repositories, not followed", [...elsewhere]);
  return notes;
}
