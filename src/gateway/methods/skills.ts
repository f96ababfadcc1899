import { z } from "zod";
import type { Skills } from "../../skills/skills.ts";
import { type Methods, method } from "../json-rpc.ts";
import { serverParams } from "./params.ts";

const skillParams = serverParams.extend({ name: z.string() });

export function skillMethods(skills: Skills): Methods {
  return {
    listSkills: method(serverParams.partial(), ({ server }) => skills.refresh(server)),

    loadSkill: method(skillParams, ({ server, name }, caller) => skills.load(server, name, caller)),

    readSkillFile: method(skillParams.extend({ path: z.string() }), ({ server, name, path }, caller) =>
      skills.readFile(server, name, path, caller),
    ),
  };
}
