import { ToolCliError } from "../../protocol/errors.ts";
import { MAX_TIMEOUT_SECONDS } from "../../protocol/limits.ts";
import type { ElicitAnswer } from "../../protocol/provider.ts";
import type { AuditSink } from "./audit/entry.ts";
import type { GateSettings } from "./gate.ts";
import { approverChannel } from "./operator/approver.ts";
import type { Approval, ApprovalRequest, Channel, ElicitationRequest } from "./operator/channel.ts";
import { checkPolicy } from "./policy/check-policy.ts";
import type { Policy } from "./policy/policy.ts";

/** The operator's side of a `ToolCliServer`. With nothing set, all is allowed and nothing is written. */
export interface GateOptions {
  policy?: Policy;
  /** Deny every tool that is not marked read-only, whatever the policy says. */
  readOnly?: boolean;
  /** Ask before a destructive call that the policy would allow. */
  confirmDestructive?: boolean;
  /** Globs on `SERVER/TOOL`: tools that count as read-only, whatever they claim. */
  readOnlyTools?: string[];
  /** Decides a call that policy holds. `true` is `once`; to throw, or to give anything else, is `no`. */
  onApproval?(request: ApprovalRequest, withdrawn: AbortSignal): Approval | boolean | Promise<Approval | boolean>;
  /** Answers a server's question. Fields left out get the schema's defaults. */
  onElicitation?(request: ElicitationRequest, withdrawn: AbortSignal): ElicitAnswer | Promise<ElicitAnswer>;
  /** How long the operator has to answer. Five minutes by default. */
  approvalTimeoutSeconds?: number;
  /** A file for the audit log, or a function that gets each entry. If either fails, the call is refused. */
  audit?: string | AuditSink;
  /** Values to mask in the audit log, wherever they stand. */
  secrets?: string[];
}

/** Throws on a policy or an option that is not understood. */
export function settingsFrom(options: GateOptions): GateSettings {
  const { readOnly, confirmDestructive, approvalTimeoutSeconds: answerSeconds, secrets = [] } = options;
  if (answerSeconds !== undefined && !(answerSeconds > 0 && answerSeconds <= MAX_TIMEOUT_SECONDS)) {
    throw new ToolCliError("config", `approvalTimeoutSeconds must be above 0, and ${MAX_TIMEOUT_SECONDS} at most.`);
  }
  const policy = checkPolicy(options.policy === undefined ? {} : options.policy);
  return {
    policies: [policy],
    readOnly,
    confirmDestructive,
    channels: [callbackChannel(options), ...(policy.approver ? [approverChannel(policy.approver)] : [])],
    answerSeconds,
    secrets,
  };
}

function callbackChannel({ onApproval, onElicitation }: GateOptions): Channel {
  const channel: Channel = { name: "callback" };
  if (onApproval) {
    channel.approve = async (request, withdrawn): Promise<Approval> => {
      const answer = await onApproval(request, withdrawn);
      if (answer === "always") return answer;
      return answer === true || answer === "once" ? "once" : "no";
    };
  }
  if (onElicitation) {
    channel.elicit = async (request, withdrawn): Promise<ElicitAnswer> =>
      (await onElicitation(request, withdrawn)) ?? { action: "cancel" };
  }
  return channel;
}
