/** A failure that the caller can act on. It becomes the tool's error result, so its message never holds the token. */
export class GraphFailure extends Error {
  override readonly name = "GraphFailure";
}
