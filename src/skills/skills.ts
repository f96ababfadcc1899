import type { Gate } from "../gateway/gate/gate.ts";
import type { SkillSummary } from "../protocol/wire.ts";

export interface SkillOptions {
  /** Hide the tools that a skill names until that skill is loaded. */
  skillGate?: boolean;
}

/** The skills of a gateway's servers. */
export class Skills {
  readonly gate: Gate;

  constructor(gate: Gate, _options: SkillOptions = {}) {
    this.gate = gate;
  }

  /** Of one server, or of all. Quick when nothing has changed: search asks on every query. */
  async list(_server?: string): Promise<SkillSummary[]> {
    return [];
  }
}
