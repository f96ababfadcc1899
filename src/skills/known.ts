import { NO_DESCRIPTION } from "../protocol/constants.ts";
import type { JsonObject } from "../protocol/json.ts";
import type { SkillSummary } from "../protocol/wire.ts";
import type { Inquiry } from "./inquiry.ts";
import type { Listed } from "./lists.ts";
import { type NamedSkill, withHandles } from "./naming.ts";
import { type Skill, textOf, toolsNamedIn } from "./skill.ts";
import { INDEX_URI } from "./skill-uri.ts";

/** All that a server has said of its skills so far, put together. */
export interface Known {
  /** Broken ones too: a load tries them again, and says what is wrong. */
  skills: NamedSkill[];
  /** Those whose tools are not known. */
  unread: NamedSkill[];
  /** Those not known to be broken. */
  summaries: SkillSummary[];
  problems: string[];
  isIndexUnread: boolean;
  /** The skills that name each tool. Undefined while a skill might yet turn out to name any. */
  namers: Map<string, NamedSkill[]> | undefined;
}

export function knownFrom(
  server: string,
  lists: Inquiry<Listed>,
  index: Inquiry<Skill[]>,
  frontMatters: ReadonlyMap<string, Inquiry<JsonObject>>,
): Known {
  const listed = lists.answer;
  const hasIndex = listed !== undefined && listed.index !== "none";
  // Where two sources give a skill, the one that says more has it.
  const byUri = new Map<string, Skill>();
  for (const skill of [listed?.entries, hasIndex ? index.answer : [], listed?.plain].flat()) {
    if (skill && !byUri.has(skill.uri)) byUri.set(skill.uri, skill);
  }
  const skills = withHandles([...byUri.values()]).map((skill) => {
    const frontMatter = skill.tools ? undefined : frontMatters.get(skill.uri)?.answer;
    if (!frontMatter) return skill;
    const description = textOf(frontMatter.description) || skill.description;
    return { ...skill, description, tools: toolsNamedIn(frontMatter, server) };
  });

  const unread = skills.filter(({ tools }) => !tools);
  const broken = new Set(unread.filter(({ uri }) => frontMatters.get(uri)?.error));
  const isIndexUnread = hasIndex && !index.isSettled && !(listed.index === "possible" && index.error);
  const isComplete = listed && !isIndexUnread && unread.every(({ uri }) => frontMatters.get(uri)?.isSettled);
  return {
    skills,
    unread,
    summaries: skills
      .filter((skill) => !broken.has(skill))
      .map(({ handle, description }) => ({ server, name: handle, description: description || NO_DESCRIPTION })),
    problems: [
      ...(lists.error ? [`its skills could not be listed: ${lists.error.message}`] : []),
      ...(listed?.problems ?? []),
      ...(listed?.index === "listed" && index.error ? [`skipped ${INDEX_URI}: ${index.error.message}`] : []),
      ...[...broken].map(({ uri }) => `skipped ${uri}: ${frontMatters.get(uri)?.error?.message}`),
    ],
    isIndexUnread,
    namers: isComplete ? namersOf(skills) : undefined,
  };
}

function namersOf(skills: readonly NamedSkill[]): Map<string, NamedSkill[]> {
  const namers = new Map<string, NamedSkill[]>();
  for (const skill of skills) {
    for (const tool of skill.tools ?? []) {
      const others = namers.get(tool);
      if (others) others.push(skill);
      else namers.set(tool, [skill]);
    }
  }
  return namers;
}
