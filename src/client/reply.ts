export interface Post {
  path: string;
  headers: Record<string, string>;
  body: string;
  signal?: AbortSignal;
}

/** As much of a `Response` as the client reads. The body is read once, one way or the other. */
export interface Reply {
  status: number;
  headers: { get(name: string): string | null | undefined };
  body: AsyncIterable<Uint8Array> | null;
  text(): Promise<string>;
}
