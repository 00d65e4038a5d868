import fs from "node:fs";
import path from "node:path";
import { after, before, test } from "node:test";

import { ROOT } from "./browser";
import { Instance, type Options } from "./instance";
import { Workbench } from "./workbench";

/** Without its comments, in which a search for a word might land. */
export function example(name: string): string {
  return fs.readFileSync(path.join(ROOT, "examples", name), "utf8").replace(/^\/\/(?!@).*\n+/gm, "");
}

/** The line and column at which `text` first holds `piece`, from 1. */
export function placeOf(text: string, piece: string): [number, number] {
  const lines = text.slice(0, text.indexOf(piece)).split("\n");
  if (!text.includes(piece)) throw new Error(`the text has no ${piece}`);
  return [lines.length, (lines.at(-1)?.length ?? 0) + 1];
}

type Step = (workbench: Workbench, instance: Instance) => Promise<void>;

/** Gives a `test` whose cases follow one another in one window, since starting one is slow. */
export function inOneWindow(options: Options): (name: string, step: Step) => void {
  const instance = new Instance();
  let workbench: Workbench;
  let hasFailed = false;
  before(async () => (workbench = new Workbench(await instance.start(options))));
  after(() => instance.stop());
  return (name, step) => {
    test(name, async (context) => {
      if (hasFailed) {
        context.skip("an earlier step failed");
        return;
      }
      hasFailed = true;
      await instance.observed(name, () => step(workbench, instance));
      hasFailed = false;
    });
  };
}
