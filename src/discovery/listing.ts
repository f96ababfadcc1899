import { oneLine } from "../protocol/text.ts";

export interface Row {
  name: string;
  text: string;
}

/** The start of a description, short enough for a line of a listing. */
export function gist(description: string): string {
  return oneLine(description).slice(0, 80);
}

/** A line for each row, then one on the next step. */
export function renderListing(rows: readonly Row[], next: string): string {
  return `${[...rows.map(({ name, text }) => oneLine(`${name} ${text}`)), next].join("\n")}\n`;
}
