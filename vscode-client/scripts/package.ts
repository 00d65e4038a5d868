// Bundles the extension beside the server's wheel, which `make vsix` has put in dist/, and packs the .vsix.

import fs from "node:fs";

import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const VSIX = "../dist/tickproof.vsix";

/** The licences of the libraries in the bundle ask to travel with them. */
function notices(bundledFiles: string[]): string {
  const folders = new Set(
    bundledFiles.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
  );
  return [...folders]
    .sort()
    .map((folder) => {
      const licence = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
      if (licence === undefined) throw new Error(`${folder} has no licence file`);
      return `${folder.replace(/^.*node_modules\//, "")}\n\n${fs.readFileSync(`${folder}/${licence}`, "utf8")}`;
    })
    .join("\n\n");
}

async function main(): Promise<void> {
  if (!fs.existsSync("dist") || !fs.readdirSync("dist").some((name) => name.endsWith(".whl"))) {
    throw new Error("dist/ holds no wheel. Run `make vsix` in the repository's root.");
  }
  const { metafile } = await build({
    entryPoints: ["src/extension.ts"],
    outdir: "dist",
    bundle: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
    metafile: true,
  });
  await build({
    entryPoints: ["src/webview/page.ts", "src/webview/page.css"],
    outdir: "dist/webview",
    bundle: true,
    target: "es2022",
  });
  fs.copyFileSync("../grammar/tp.tmLanguage.json", "dist/tp.tmLanguage.json");
  fs.writeFileSync(
    "dist/LICENSE.txt",
    `${fs.readFileSync("../LICENSE", "utf8")}\n\n${notices(Object.keys(metafile.inputs))}`,
  );
  fs.mkdirSync("../dist", { recursive: true });
  await createVSIX({
    packagePath: VSIX,
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
}

void main();
