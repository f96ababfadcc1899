export interface Span {
  text: string;
  isCode: boolean;
}

const FENCE = /^[ \t>]*(?:[-*+] +|\d{1,9}[.)] +)?(`{3,}|~{3,})/;

/** Markdown as prose and code, without HTML comments and fence lines. Its time is linear in the text. */
export function spansOf(markdown: string): Span[] {
  const spans: Span[] = [];
  let paragraph = "";
  let fence: string | undefined;
  let inComment = false;
  const endParagraph = (): void => {
    for (const span of inlineSpans(paragraph)) spans.push(span);
    paragraph = "";
  };
  for (const line of markdown.split(/\r\n|[\n\r]/)) {
    const [opening = "", marks = ""] = FENCE.exec(line) ?? [];
    const rest = line.slice(opening.length);
    if (fence) {
      if (marks.startsWith(fence) && rest.trim() === "") fence = undefined;
      else spans.push({ text: `${line}\n`, isCode: true });
    } else if (inComment || line.trimStart().startsWith("<!--")) {
      endParagraph();
      const end = line.indexOf("-->");
      inComment = end < 0;
      if (!inComment) paragraph = `${line.slice(end + "-->".length)}\n`;
    } else if (marks && !(marks.startsWith("`") && rest.includes("`"))) {
      endParagraph();
      fence = marks;
    } else {
      // A stray backtick pairs with none beyond its paragraph or list item.
      if (/^\s*(?:$|[-*+] |#{1,6} |\d{1,9}[.)] )/.test(line)) endParagraph();
      paragraph += `${line}\n`;
    }
  }
  endParagraph();
  return spans;
}

function inlineSpans(paragraph: string): Span[] {
  const marks = [...paragraph.matchAll(/`+|<!--|-->/g)];
  // With the last place of each mark known, one that never closes costs no search.
  const lastPlace = new Map(marks.map(({ 0: mark, index }) => [mark, index]));
  const spans: Span[] = [];
  let start = 0;
  let closer: string | undefined;
  for (const { 0: mark, index } of marks) {
    if (closer === undefined) {
      const wanted = mark === "<!--" ? "-->" : mark;
      if (mark === "-->" || paragraph[index - 1] === "\\" || (lastPlace.get(wanted) ?? -1) <= index) continue;
      spans.push({ text: paragraph.slice(start, index), isCode: false });
      start = index;
      closer = wanted;
    } else if (mark === closer) {
      const end = index + mark.length;
      if (mark !== "-->") spans.push({ text: paragraph.slice(start, end), isCode: true });
      start = end;
      closer = undefined;
    }
  }
  spans.push({ text: paragraph.slice(start), isCode: false });
  return spans;
}
