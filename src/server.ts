export { resolvePort, resolveToken } from "./client/environment.ts";
export { type StartResult, ToolCliServer, type ToolCliServerOptions } from "./embedding/tool-cli-server.ts";
export type { AuditEntry } from "./gateway/gate/audit/entry.ts";
export type { Approval, ApprovalRequest, ElicitationRequest } from "./gateway/gate/operator/channel.ts";
export type { Policy } from "./gateway/gate/policy/policy.ts";
export { generateToken } from "./gateway/token.ts";
export { DEFAULT_PORT, PORT_ENV_VAR, TOKEN_ENV_VAR } from "./protocol/constants.ts";
export { type ErrorKind, ToolCliError } from "./protocol/errors.ts";
export { ExactNumber } from "./protocol/json.ts";
export type {
  CallContext,
  ElicitAnswer,
  ElicitRequest,
  ServerDetails,
  ToolInfo,
  ToolProvider,
} from "./protocol/provider.ts";
export type {
  CallToolResult,
  ContentBlock,
  GetPromptResult,
  Notice,
  PromptInfo,
  ReadResourceResult,
  ResourceList,
  ServerInfo,
  ToolAnnotations,
  ToolDetails,
  ToolSummary,
} from "./protocol/wire.ts";
export type { LoadedSkill, SkillFile, SkillList, SkillOptions, SkillSummary, Skills } from "./skills/skills.ts";
