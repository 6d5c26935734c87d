// The page's scripts are linted, and type-checked through their first line, `// @ts-check`.

import js from "@eslint/js";
import globals from "globals";

// These are older than the checks, and are left out until they are rewritten.
const UNCHECKED = [
  "main.js",
  "controls/{controls,lock,outcome,scenes}.js",
  "editor/{dialog,draft,editor,fields,files,form,guides,outline,plan,plan-drawing,schema,sheet,source}.js",
  "header/{banners,summary,views}.js",
  "panels/{channels,inputs,nodes,outputs,timing,universes}.js",
  "shared/{api,connection,dom,rig,words}.js",
  "stage/{marks,painter,pointing,readout,stage,view}.js",
];

const typeChecked = {
  create: (context) => ({
    Program(node) {
      if (!context.sourceCode.text.startsWith("// @ts-check\n")) {
        context.report({ node, message: "Begin the file with `// @ts-check`, so that its types are checked." });
      }
    },
  }),
};

export default [
  { ignores: UNCHECKED.map((name) => `pixelnode/monitor/static/${name}`) },
  js.configs.recommended,
  {
    files: ["pixelnode/**/*.js"],
    languageOptions: { globals: globals.browser },
    plugins: { page: { rules: { "type-checked": typeChecked } } },
    rules: { "page/type-checked": "error" },
  },
];
