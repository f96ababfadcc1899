// Sucrase's public view of its tokens takes quadratic time. Both parts come from one build of it, so it is bundled once.
declare module "sucrase/dist/index.js" {
  export { transform } from "sucrase";
}

declare module "sucrase/dist/parser/index.js" {
  export { parse } from "sucrase/dist/types/parser/index.d.ts";
}
