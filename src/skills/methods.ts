import { z } from "zod";
import { type Methods, method } from "../gateway/json-rpc.ts";
import { serverParams } from "../gateway/methods/params.ts";
import type { Skills } from "./skills.ts";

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
