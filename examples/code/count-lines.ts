// tool-cli code examples/code/count-lines.ts
// Reads every file in the first folder of the server "files", and returns only the count of lines for each extension.
interface Tally {
  files: number;
  lines: number;
}

const { content: allowed } = await tools.files.list_allowed_directories();
const folder = allowed.split("\n")[1];
const { content: listing } = await tools.files.list_directory({ path: folder });
const names: string[] = listing.match(/(?<=^\[FILE\] ).*/gm) ?? [];
console.log(`Reading ${names.length} files`);

const tallies: Record<string, Tally> = {};
const texts = await Promise.all(names.map((name) => tools.files.read_text_file({ path: `${folder}/${name}` })));
for (const [at, { content }] of texts.entries()) {
  const extension = names[at].split(".").at(-1) ?? "";
  tallies[extension] ??= { files: 0, lines: 0 };
  tallies[extension].files++;
  tallies[extension].lines += content.split("\n").length - 1;
}
return tallies;
