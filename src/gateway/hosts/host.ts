/** Where a gateway listens. With nothing set: 127.0.0.1, on a free port. */
export interface ListenOptions {
  port?: number;
}

export interface Listener {
  port: number;
  /** What a client's `TOOL_CLI_URL` would be. */
  url: string;
  /** Stops listening and drops every connection. */
  close(): Promise<void>;
}

export const LOOPBACK_ADDRESS = "127.0.0.1";
