import { type Row, renderListing } from "../discovery/listing.ts";
import { print } from "./streams.ts";

/** Prints a listing as suits stdout. `next` is its last line, such as "Next: tool-cli SERVER". */
export function printListing(rows: readonly Row[], next: string): Promise<void> {
  return print(renderListing(rows, next));
}
