import { isOpen } from "./item.ts";
import type { Key } from "./key.ts";
import type { Surroundings } from "./surroundings.ts";

// These sentences hold no title and no body: an agent may act on them, so no stranger gets to write them.

export function sentencesOf(around: Surroundings): string[] {
  const { key, isPullRequest } = around.crawl.focus;
  const withState = (other: Key): string => {
    const state = around.crawl.items.get(other)?.state;
    return state ? `${around.nameOf(other)} (${state})` : around.nameOf(other);
  };
  const naming = (start: string, keys: Key[]): string[] =>
    keys.length > 0 ? [`${start} ${around.list(keys, withState)}.`] : [];
  const counting = (noun: string, keys: Key[]): string[] =>
    keys.length > 0
      ? [`It has ${keys.length} ${noun}${keys.length === 1 ? "" : "s"}, ${around.open(keys).length} open.`]
      : [];
  const sentences = [
    ...naming(isPullRequest ? "It closes" : "It is part of", around.parentsOf(key)),
    ...counting("sub-issue", around.childrenOf(key, "sub-issue")),
    ...counting("sibling", around.siblings()),
    ...naming("Pull requests for it:", around.childrenOf(key, "closes")),
    ...naming("It is blocked by", around.blockersOf(key)),
    ...naming("It blocks", around.waitingOn(key)),
  ];
  return sentences.length > 0 ? sentences : ["No parent, child or blocker was found."];
}

export function nextStepsOf(around: Surroundings): string[] {
  const { focus } = around.crawl;
  const name = around.nameOf(focus.key);
  const parents = around.parentsOf(focus.key);
  const subIssues = around.childrenOf(focus.key, "sub-issue");
  const steps: string[] = [];
  const add = (keys: Key[], step: (names: string) => string): void => {
    if (keys.length > 0) steps.push(step(around.list(keys)));
  };

  if (!isOpen(focus)) {
    if (focus.state === "merged") add(around.open(parents), (names) => `Check whether ${names} can be closed.`);
    add(around.open(around.waitingOn(focus.key)), (names) => `Return to what it blocked: ${names}.`);
    add(around.open([...subIssues, ...around.siblings()]), (names) => `Still open nearby: ${names}.`);
    return steps.length > 0 ? steps : [`None: ${name} is ${focus.state}.`];
  }

  for (const key of around.chain().reverse()) {
    add(around.open(around.blockersOf(key)), (names) => `Resolve ${names} first: ${around.nameOf(key)} is blocked.`);
  }
  if (focus.isPullRequest) {
    const against = parents.length > 0 ? ` against ${around.list(parents)}` : "";
    return [...steps, `${focus.state === "draft" ? "Finish the draft" : "Review"} ${name}${against}.`];
  }

  const pulls = around.childrenOf(focus.key, "closes");
  const merged = pulls.filter((key) => around.crawl.items.get(key)?.state === "merged");
  const stepsBefore = steps.length;
  add(around.open(pulls), (names) => `Look at ${names} before starting: work is under way.`);
  add(merged, (names) => `Check whether ${name} can be closed: ${names} merged.`);
  add(around.open(subIssues), (names) => `Continue with the open sub-issues: ${names}.`);
  if (steps.length > stepsBefore) return steps;
  if (subIssues.length > 0 && !around.crawl.partlyRead.has(focus.key)) {
    return [...steps, `Check whether ${name} can be closed: all its sub-issues are.`];
  }
  return [...steps, `Read ${name} in full${parents.length > 0 ? `, and ${around.list(parents)} for its scope` : ""}.`];
}
