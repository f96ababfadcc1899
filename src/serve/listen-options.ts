import type { Flags } from "../cli/flags.ts";
import type { ListenOptions } from "../gateway/hosts/host.ts";

export interface ListenChoice {
  options: ListenOptions;
  /** The file with the certificate that local clients should trust. */
  ca?: string;
}

export function listenChoiceFromFlags(flags: Flags): ListenChoice {
  return { options: { port: flags.number("port", { min: 0, max: 65535 }) } };
}
